//! The grammar of expressions.

use std::f64::consts::PI;
use std::ops::Range;

use super::term::{Binary, Term, Unary};
use super::token::{Token, tokens};
use super::{Fault, Scope, Typed};
use crate::diagnostic::{nearest, shortened};
use crate::units::{COMMON_UNITS, Unit};
use crate::{Diagnostic, Dim};

/// The most characters in an expression.
const LONGEST: usize = 4000;
/// The most levels of brackets, signs and powers.
const DEEPEST: usize = 64;

const COMPARISON: u8 = 3;
/// Signs between two values, and how tightly they bind.
const OPERATORS: [(&str, Binary, u8); 12] = [
    ("||", Binary::Or, 1),
    ("&&", Binary::And, 2),
    ("<", Binary::Less, COMPARISON),
    ("<=", Binary::AtMost, COMPARISON),
    (">", Binary::Greater, COMPARISON),
    (">=", Binary::AtLeast, COMPARISON),
    ("==", Binary::Equal, COMPARISON),
    ("!=", Binary::Unequal, COMPARISON),
    ("+", Binary::Add, 4),
    ("-", Binary::Subtract, 4),
    ("*", Binary::Multiply, 5),
    ("/", Binary::Divide, 5),
];

pub(super) fn parse(text: &str, scope: Scope) -> Result<Typed, Fault> {
    let all = 0..text.len();
    if text.chars().nth(LONGEST).is_some() {
        return Err(Fault::new(
            &all,
            format!("an expression may have at most {LONGEST} characters"),
        ));
    }
    if text.trim().is_empty() {
        return Err(Fault::new(&all, "expected a value, but this is empty"));
    }
    let mut parser = Parser {
        tokens: tokens(text)?,
        next: 0,
        depth: 0,
        scope,
    };
    let typed = parser.whole().map_err(|fault| parser.explained(fault))?;
    match typed.quantity() {
        Some(quantity) if !quantity.value.is_finite() => Err(Fault::new(
            &all,
            format!(
                "this comes to {}, which is not a finite number",
                quantity.value
            ),
        )),
        _ => Ok(typed),
    }
}

struct Parser<'a> {
    tokens: Vec<(Token<'a>, Range<usize>)>,
    next: usize,
    depth: usize,
    scope: Scope<'a>,
}

impl<'a> Parser<'a> {
    fn peek(&self) -> Token<'a> {
        self.tokens[self.next].0
    }

    fn place(&self) -> Range<usize> {
        self.tokens[self.next].1.clone()
    }

    fn eat(&mut self, sign: &'static str) -> bool {
        let found = self.peek() == Token::Sign(sign);
        self.next += usize::from(found);
        found
    }

    fn whole(&mut self) -> Result<Typed, Fault> {
        let typed = self.chain(0)?;
        match self.peek() {
            Token::End => Ok(typed),
            _ => Err(self.stray()),
        }
    }

    /// A fault at one of Python's logical words gets the sign to write instead.
    /// The words are not reserved, since a param may have such a name.
    fn explained(&self, fault: Fault) -> Fault {
        let Fault::At(range, _) = &fault else {
            return fault;
        };
        let first = (self.tokens.iter()).find(|(_, place)| place.start == range.start);
        let Some((Token::Name(word), place)) = first else {
            return fault;
        };
        let sign = match *word {
            _ if self.known_names().any(|known| known == *word) => return fault,
            "and" => "&&",
            "or" => "||",
            "not" => "!",
            _ => return fault,
        };
        let error = Diagnostic::error(format!("`{word}` is not an operator"));
        Fault::At(place.clone(), error.help(format!("write `{sign}`")))
    }

    /// The error for a token after a complete value.
    fn stray(&self) -> Fault {
        let error = match self.peek() {
            Token::Sign(",") => Diagnostic::error("unexpected comma")
                .help("write decimals with a point, and thousands with no separator"),
            Token::Sign(")") => Diagnostic::error("this bracket closes nothing"),
            _ => Diagnostic::error("expected an operator before this").help("a product needs `*`"),
        };
        Fault::At(self.place(), error)
    }

    /// Takes the `)` that matches the bracket at `open`, and gives its end.
    fn close(&mut self, open: &Range<usize>) -> Result<usize, Fault> {
        let end = self.place().end;
        match self.peek() {
            Token::End => Err(Fault::new(open, "this bracket is never closed")),
            _ if self.eat(")") => Ok(end),
            _ => Err(self.stray()),
        }
    }

    /// Values joined by operators that bind more tightly than `floor`.
    fn chain(&mut self, floor: u8) -> Result<Typed, Fault> {
        let mut left = self.signed()?;
        let mut previous = 0;
        while let Some(&(_, operation, level)) = OPERATORS
            .iter()
            .find(|(sign, _, level)| *level > floor && self.peek() == Token::Sign(sign))
        {
            if level == COMPARISON && previous == COMPARISON {
                let error = Diagnostic::error("comparisons cannot be chained")
                    .help("write `a < b && b < c`");
                return Err(Fault::At(self.place(), error));
            }
            self.next += 1;
            left = left.binary(operation, self.chain(level)?)?;
            previous = level;
        }
        Ok(left)
    }

    fn signed(&mut self) -> Result<Typed, Fault> {
        let place = self.place();
        if self.depth == DEEPEST {
            return Err(Fault::new(
                &place,
                format!("an expression may be nested at most {DEEPEST} deep"),
            ));
        }
        self.depth += 1;
        let result = match self.peek() {
            Token::Sign(sign @ ("-" | "!" | "+")) => {
                self.next += 1;
                let x = self.signed()?;
                let range = place.start..x.range.end;
                match sign {
                    "-" => x.unary(Unary::Negate, sign, range),
                    "!" => x.unary(Unary::Not, sign, range),
                    _ => Ok(x),
                }
            }
            _ => {
                let base = self.value()?;
                self.raised(base)
            }
        };
        self.depth -= 1;
        result
    }

    fn raised(&mut self, base: Typed) -> Result<Typed, Fault> {
        if self.eat("^") {
            base.binary(Binary::Power, self.signed()?)
        } else {
            Ok(base)
        }
    }

    fn value(&mut self) -> Result<Typed, Fault> {
        let (token, place) = self.tokens[self.next].clone();
        if token == Token::End {
            return Err(Fault::new(
                &self.tokens[self.next - 1].1,
                "expected a value after this",
            ));
        }
        self.next += 1;
        match token {
            Token::Number(digits) => self.number(digits, place),
            Token::Name(name) if self.peek() == Token::Sign("(") => self.call(name, place.start),
            Token::Name(name) => self.name(name, place),
            Token::Sign("(") => {
                let inner = self.chain(0)?;
                Ok(Typed {
                    range: place.start..self.close(&place)?,
                    ..inner
                })
            }
            _ => Err(Fault::new(&place, "expected a value here")),
        }
    }

    fn call(&mut self, name: &str, start: usize) -> Result<Typed, Fault> {
        let open = self.place();
        self.next += 1;
        let mut arguments = Vec::new();
        while self.peek() != Token::Sign(")") && (arguments.is_empty() || self.eat(",")) {
            arguments.push(self.chain(0)?);
        }
        let range = start..self.close(&open)?;
        match self.scope.is_equation {
            true => Typed::call_in_equation(name, arguments, range),
            false => Typed::call(name, arguments, range),
        }
    }

    /// A number and its unit. A power belongs to the unit: `4 mV^2` is 4 times `mV^2`.
    fn number(&mut self, digits: &str, place: Range<usize>) -> Result<Typed, Fault> {
        let digits = digits.replace('_', "").replace('−', "-");
        let with_unit = |unit: Unit, range: Range<usize>| match unit.convert(&digits) {
            Some(value) if value.is_finite() => Ok(Typed::constant(value, unit.dim, range)),
            _ => Err(Fault::new(&range, "this number is out of range")),
        };
        let Token::Name(name) = self.peek() else {
            return with_unit(Unit::ONE, place);
        };
        let unit_place = self.place();
        let unit = Unit::parse(name).ok_or_else(|| self.unknown_unit(name))?;
        self.next += 1;
        if self.peek() != Token::Sign("^") {
            return with_unit(unit, place.start..unit_place.end);
        }
        let power = self.raised(Typed::constant(unit.size(), unit.dim, unit_place))?;
        with_unit(Unit::ONE, place)?.binary(Binary::Multiply, power)
    }

    fn known_names(&self) -> impl Iterator<Item = &'a str> {
        self.scope
            .variables
            .iter()
            .map(|(name, _)| *name)
            .chain(self.scope.params.names())
    }

    fn unknown_unit(&self, name: &str) -> Fault {
        let error = Diagnostic::error(format!("unknown unit `{}`", shortened(name)));
        let error = match name {
            _ if name == "pi" || self.known_names().any(|known| known == name) => {
                error.help(format!("to multiply, write `* {name}`"))
            }
            "sec" | "second" | "seconds" => error.suggest("s", COMMON_UNITS),
            "msec" => error.suggest("ms", COMMON_UNITS),
            _ => error.suggest(name, COMMON_UNITS),
        };
        Fault::At(self.place(), error)
    }

    fn name(&self, name: &str, range: Range<usize>) -> Result<Typed, Fault> {
        let Scope {
            variables, params, ..
        } = self.scope;
        if let Some(index) = variables.iter().position(|(known, _)| *known == name) {
            Ok(Typed {
                term: Term::Variable(index),
                dim: variables[index].1,
                range,
            })
        } else if params.contains(name) {
            let quantity = params.get(name).ok_or(Fault::BrokenParam)?;
            Ok(Typed::constant(quantity.value, quantity.dim, range))
        } else if name == "pi" {
            Ok(Typed::constant(PI, Dim::NONE, range))
        } else if let Some(unit) = Unit::parse(name) {
            Ok(Typed::constant(unit.size(), unit.dim, range))
        } else {
            let error = Diagnostic::error(format!("unknown name `{}`", shortened(name)))
                .help("define it in the scene's `params`");
            // A unit is a valid factor, so one that was not meant would run. Only its case may be wrong.
            let units = COMMON_UNITS
                .into_iter()
                .filter(|unit| name.len() > 1 && unit.eq_ignore_ascii_case(name));
            let near = nearest(name, self.known_names().chain(units));
            if self.scope.is_equation {
                let error = error.help(
                    "declare it as a variable, or define it in `constants` or the scene's `params`",
                );
                return Err(Fault::At(range, error.suggest(name, near)));
            }
            let error = match near {
                Some(near) => error.suggest(name, [near]),
                None => error.suggest(name, self.known_names()),
            };
            Err(Fault::At(range, error))
        }
    }
}
