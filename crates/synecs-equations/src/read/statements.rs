//! Reads assignments, and the conditions around them.

use std::iter::Peekable;
use std::vec::IntoIter;

use synecs_scene::{Diagnostic, Dim};

use super::expression::Chance;
use super::text::lines;
use super::{Draft, Part, all};
use crate::definition::{Change, Statement};
use crate::graph::{Function, Leaf, Node, POST, PRE, SYNAPSE, Varies};

const DEEPEST: usize = 16;

/// When some statements run, and what they may do then.
#[derive(Clone, Copy)]
pub struct Moment {
    pub field: &'static str,
    /// Whose variables they may change.
    pub writes: Varies,
    /// What they may not read.
    pub banned: Varies,
}

enum Written<'a> {
    Assignment(Part<'a>),
    If {
        condition: Part<'a>,
        then: Vec<Written<'a>>,
        otherwise: Vec<Written<'a>>,
    },
}

type Lines<'a> = Peekable<IntoIter<Part<'a>>>;

/// What follows a word at the start of a line.
fn after_word<'a>(line: &Part<'a>, word: &str) -> Option<Part<'a>> {
    let rest = line.text().strip_prefix(word)?;
    (!rest.starts_with(|c: char| c.is_alphanumeric() || c == '_')).then(|| line.after(word.len()))
}

/// Whether a line starts with `else` or `elif`. A variable may have the name `elif`.
fn starts_branch(line: &Part<'_>, word: &str) -> bool {
    after_word(line, word).is_some_and(|rest| {
        word == "else" || (rest.split_once(':').is_some() && !rest.text().starts_with('='))
    })
}

/// The next lines that are indented by so much or more.
fn block<'a>(lines: &mut Lines<'a>, indentation: usize, depth: usize) -> Option<Vec<Written<'a>>> {
    let mut written = Vec::new();
    while let Some(line) = lines.next_if(|line| line.indentation() >= indentation) {
        written.extend(statements(&line, line.indentation(), lines, depth)?);
    }
    Some(written)
}

fn statements<'a>(
    line: &Part<'a>,
    indentation: usize,
    lines: &mut Lines<'a>,
    depth: usize,
) -> Option<Vec<Written<'a>>> {
    if let Some(word) = ["else", "elif"]
        .into_iter()
        .find(|word| starts_branch(line, word))
    {
        return line.fail(format!("this `{word}` follows no `if`"));
    }
    let Some(rest) = after_word(line, "if") else {
        let mut written = Vec::new();
        for clause in line.clauses() {
            // A condition takes the rest of its line.
            if ["if", "else"]
                .iter()
                .any(|word| after_word(&clause, word).is_some())
            {
                let rest = line.after(clause.range.start - line.range.start);
                written.extend(statements(&rest, indentation, lines, depth)?);
                break;
            }
            written.push(Written::Assignment(clause));
        }
        return Some(written);
    };
    let Some((condition, body)) = rest
        .split_once(':')
        .filter(|(condition, _)| !condition.range.is_empty())
    else {
        return line.fail_with(
            Diagnostic::error("`if` needs a condition and a colon")
                .help("write `if x > 1: w += a`"),
        );
    };
    if depth == DEEPEST {
        return line.fail(format!("conditions may be nested at most {DEEPEST} deep"));
    }
    let branch = |header: &Part<'a>, body: Part<'a>, lines: &mut Lines<'a>| match lines.peek() {
        _ if !body.range.is_empty() => statements(&body, indentation, lines, depth + 1),
        Some(next) if next.indentation() > indentation => {
            let inner = next.indentation();
            block(lines, inner, depth + 1)
        }
        _ => header.fail("expected a statement after the colon, or indented lines below"),
    };
    let then = branch(line, body, lines)?;
    let is_else = |next: &Part<'_>| {
        next.indentation() >= indentation
            && (starts_branch(next, "else") || starts_branch(next, "elif"))
    };
    let otherwise = match lines.next_if(is_else) {
        // What follows the `el` is an `if`.
        Some(header) if starts_branch(&header, "elif") => {
            statements(&header.after(2), indentation, lines, depth + 1)?
        }
        Some(header) => {
            let rest = after_word(&header, "else")?;
            branch(
                &header,
                rest.after(usize::from(rest.text().starts_with(':'))),
                lines,
            )?
        }
        None => Vec::new(),
    };
    Some(vec![Written::If {
        condition,
        then,
        otherwise,
    }])
}

/// An assignment's variable, the sign before its `=`, and its value.
fn sides<'a>(line: &Part<'a>) -> Option<(Part<'a>, Option<char>, Part<'a>)> {
    let (left, right) = line
        .split_once('=')
        .filter(|(_, right)| !right.text().starts_with('='))?;
    let sign = left
        .text()
        .chars()
        .next_back()
        .filter(|sign| "+-−*/".contains(*sign));
    Some((
        left.part(0..left.range.len() - sign.map_or(0, char::len_utf8)),
        sign,
        right,
    ))
}

impl<'a> Draft<'a> {
    pub fn read_statements(&mut self, moment: Moment) -> Option<Vec<Statement>> {
        let mut lines = lines(self.fields.optional(moment.field))?
            .into_iter()
            .peekable();
        self.check_block(&block(&mut lines, 0, 0)?, moment, &[])
    }

    /// Whose variables some statements change.
    fn owners(&self, written: &[Written<'a>]) -> Varies {
        let owner = |written: &Written<'a>| match written {
            Written::Assignment(line) => {
                let variable = sides(line).and_then(|(name, ..)| self.variable(name.text()));
                variable.map_or(0, |variable| self.definition.variables[variable].owner)
            }
            Written::If {
                then, otherwise, ..
            } => self.owners(then) | self.owners(otherwise),
        };
        written.iter().fold(0, |all, written| all | owner(written))
    }

    fn check_block(
        &mut self,
        written: &[Written<'a>],
        moment: Moment,
        conditions: &[(&Part<'a>, Node)],
    ) -> Option<Vec<Statement>> {
        all(written.iter().map(|statement| match statement {
            Written::Assignment(line) => self.assignment(line, moment, conditions),
            Written::If {
                condition: part,
                then,
                otherwise,
            } => {
                // A draw must be one and the same for all that it decides.
                let owners = self.owners(std::slice::from_ref(statement));
                let owner = [POST, PRE].into_iter().find(|owner| owners & owner != 0);
                let condition = self.condition(part, owner.unwrap_or(SYNAPSE))?;
                let conditions = [conditions, &[(part, condition)]].concat();
                let [then, otherwise] =
                    [then, otherwise].map(|block| self.check_block(block, moment, &conditions));
                Some(Statement::If {
                    condition,
                    then: then?,
                    otherwise: otherwise?,
                })
            }
        }))
    }

    fn assignment(
        &mut self,
        line: &Part<'a>,
        moment: Moment,
        conditions: &[(&Part<'a>, Node)],
    ) -> Option<Statement> {
        let Some((name, sign, right)) = sides(line)
            .filter(|(name, _, right)| !name.range.is_empty() && !right.range.is_empty())
        else {
            let error = Diagnostic::error("expected an assignment");
            return line.fail_with(error.help("write `x = …`, or use `+=`, `-=`, `*=` or `/=`"));
        };
        let variable = self.writable(&name)?;
        let (owner, dim) = (
            self.definition.variables[variable].owner,
            self.definition.variables[variable].dim,
        );
        if owner & moment.writes == 0 {
            let side = if owner == PRE {
                "presynaptic"
            } else {
                "postsynaptic"
            };
            let error = Diagnostic::error(format!(
                "`{}` belongs to the {side} neuron, so it is read-only in `{}`",
                name.text(),
                moment.field
            ));
            return name
                .fail_with(error.help("declare it in `synapse` to give each synapse its own"));
        }
        let value = self.expression(&right, Chance::Draws(owner))?;
        let is_factor = matches!(sign, Some('*' | '/'));
        if !value.fits(if is_factor { Dim::NONE } else { dim }) {
            let (found, name) = (value.dim.noun(), name.text());
            return right.fail(match is_factor {
                true => format!("a factor must be a plain number, but this is {found}"),
                false => format!("`{name}` is {}, but this is {found}", dim.noun()),
            });
        }
        for &(part, node) in conditions.iter().chain([&(&right, value.node)]) {
            self.check_reads(part, node, variable, moment.banned)?;
        }
        let graph = &mut self.definition.graph;
        let old = graph.leaf(Leaf::Variable(variable), owner);
        let (change, value) = match sign {
            None => (Change::Set, value.node),
            Some('+') => (Change::Add, value.node),
            Some('*') => (Change::Set, graph.multiply(old, value.node)),
            Some('/') => (Change::Set, graph.binary(Function::Divide, old, value.node)),
            Some(_) => (Change::Subtract, value.node),
        };
        Some(Statement::Assign {
            variable,
            change,
            value,
        })
    }
}
