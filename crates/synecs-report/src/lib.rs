//! The figures and HTML reports of synecs.
