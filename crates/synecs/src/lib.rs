//! A fast, reproducible simulator of plastic spiking networks.
