//! What a verdict calls a problem's values, registers, instructions and blocks.

use crate::model::{Description, Point, Problem, RegisterId, Site, Value};
use crate::session::explain::edits::is_machine_block;

#[derive(Clone, Copy)]
pub struct Teller<'a>(pub &'a Problem);

impl Teller<'_> {
    pub fn value(self, value: Value) -> String {
        self.0.values[value].label().into()
    }

    pub fn register(self, id: RegisterId) -> String {
        self.0.register_label(id).into()
    }

    pub fn place(self, point: Point) -> String {
        self.0.whereabouts(point).to_string()
    }

    /// Where a line has several alike, the description of its result tells which.
    pub fn instruction(self, point: Point) -> String {
        let plain = self.0.describe(point);
        let results = self.0.values.iter().filter(|it| it.definition == Some(point));
        let mut own = results.filter_map(|it| Description::parse(it.description.as_ref()?));
        own.find(|it| it.word == plain.word && it.place == plain.place).unwrap_or(plain).to_string()
    }

    /// `in loop`, or for a compiler's block, `near line 7`.
    pub fn site(self, site: Site) -> String {
        let name = site.name(self.0);
        let mut code =
            self.0.blocks[site.block].instructions.iter().filter_map(|it| it.source_line);
        let line = if site.edge.is_some() { code.next_back() } else { code.next() };
        let line = line.or_else(|| self.0.line_beside(site.block));
        line.filter(|_| is_machine_block(&name))
            .map_or(format!("in {name}"), |it| format!("near line {it}"))
    }
}
