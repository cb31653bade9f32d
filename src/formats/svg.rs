//! A picture of a coloured graph, and below it a program's registers over time.

use std::f64::consts::TAU;
use std::fmt::Write;

use index_vec::IndexVec;
use itertools::Itertools;

use crate::graph::{Assignment, Graph, Node};
use crate::program::Prepared;
use crate::target::Reg;
use crate::text::{printable, shortened};

/// A larger graph stays on its circle, since the layout is quadratic.
const MOST_ARRANGED: usize = 600;
const SPACING: f64 = 90.0;
const MARGIN: f64 = 50.0;
const CELL: f64 = 36.0;
const ROW: f64 = 24.0;

type Point = [f64; 2];

pub fn write(graph: &Graph, assignment: &Assignment, program: Option<&Prepared>) -> String {
    let mut body = String::new();
    let [mut width, mut height] = draw_graph(&mut body, graph, assignment);
    if let Some(prepared) = program {
        let [wide, high] = draw_chart(&mut body, prepared, assignment, height);
        (width, height) = (width.max(wide), height + high);
    }
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width:.0}\" height=\"{height:.0}\" \
         font-family=\"monospace\" font-size=\"11\" text-anchor=\"middle\">\n\
         <rect width=\"100%\" height=\"100%\" fill=\"white\"/>\n{body}</svg>\n"
    )
}

fn escaped(text: &str) -> String {
    let text = printable(text).replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}");
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

/// Hues a golden angle apart, so that neighbouring registers differ most.
fn fill(reg: Option<Reg>) -> String {
    let Some(reg) = reg else { return "white".into() };
    let channel = |third: f64| {
        (205.0 + 50.0 * (TAU * (reg.index() as f64 * 0.382 + third / 3.0)).cos()) as u8
    };
    format!("#{:02x}{:02x}{:02x}", channel(0.0), channel(1.0), channel(2.0))
}

fn label(text: &mut String, [x, y]: Point, words: &str) {
    _ = writeln!(text, "<text x=\"{x:.0}\" y=\"{y:.0}\">{}</text>", escaped(words));
}

/// Returns the size of what it drew.
fn draw_graph(text: &mut String, graph: &Graph, assignment: &Assignment) -> Point {
    let is_shown =
        |&node: &Node| graph.as_register(node).is_none() || !graph.moves_of(node).is_empty();
    let shown = graph.nodes().filter(is_shown).collect_vec();
    let (places, color) =
        (arrange(graph, &shown), |node| graph.as_register(node).or_else(|| assignment[node]));
    let line = |text: &mut String, ends: [Node; 2], style: &str| {
        let [[x1, y1], [x2, y2]] = ends.map(|it| places[it]);
        _ = writeln!(
            text,
            "<line x1=\"{x1:.0}\" y1=\"{y1:.0}\" x2=\"{x2:.0}\" y2=\"{y2:.0}\" {style}/>"
        );
    };
    label(
        text,
        [300.0, 20.0],
        "solid: interference · dashed green: move removed · dashed red: move that remains",
    );
    graph.interferences().for_each(|(a, b)| line(text, [a, b], "stroke=\"#aaa\""));
    for (id, it) in graph.moves().iter_enumerated() {
        let is_removed = it.ends.iter().all(|&end| color(end).is_some())
            && graph.is_kept(id, |end| color(end).expect("neither is spilled"));
        line(
            text,
            it.ends,
            &format!(
                "stroke=\"{}\" stroke-width=\"2\" stroke-dasharray=\"5\"",
                if is_removed { "green" } else { "red" }
            ),
        );
        let [x, y] = [0, 1].map(|axis| places[it.ends[0]][axis].midpoint(places[it.ends[1]][axis]));
        _ = writeln!(
            text,
            "<text x=\"{x:.0}\" y=\"{y:.0}\" stroke=\"white\" stroke-width=\"4\" paint-order=\"stroke\">{}</text>",
            it.weight
        );
    }
    for &node in &shown {
        let ([x, y], corner) =
            (places[node], if graph.as_register(node).is_some() { 0 } else { 14 });
        _ = writeln!(
            text,
            "<rect x=\"{:.0}\" y=\"{:.0}\" width=\"64\" height=\"30\" rx=\"{corner}\" fill=\"{}\" stroke=\"black\"><title>{}</title></rect>",
            x - 32.0,
            y - 15.0,
            fill(color(node)),
            escaped(&graph.label(node))
        );
        let standing = match color(node) {
            _ if graph.as_register(node).is_some() => "register".into(),
            Some(reg) => graph.register_label(reg),
            None => "spilled".into(),
        };
        label(text, [x, y - 2.0], &shortened(&graph.label(node), 9));
        label(text, [x, y + 10.0], &standing);
    }
    let far = |axis: usize| shown.iter().map(|&it| places[it][axis]).fold(0.0, f64::max) + MARGIN;
    [far(0).max(600.0), far(1)]
}

/// From a circle, by Fruchterman and Reingold's forces.
fn arrange(graph: &Graph, shown: &[Node]) -> IndexVec<Node, Point> {
    const ROUNDS: u32 = 200;
    let (count, mut places) =
        (shown.len() as f64, index_vec::index_vec![[0.0; 2]; graph.node_count()]);
    for (index, &node) in shown.iter().enumerate() {
        let (sin, cos) = (TAU * index as f64 / count).sin_cos();
        places[node] = [sin, cos].map(|it| it * SPACING * count / TAU);
    }
    for round in (0..ROUNDS).rev().filter(|_| shown.len() <= MOST_ARRANGED) {
        let limit = SPACING * count.sqrt() * f64::from(round) / f64::from(4 * ROUNDS);
        for &node in shown {
            let linked = graph
                .neighbors(node)
                .iter()
                .copied()
                .chain(graph.partners(node).map(|it| it.0))
                .collect_vec();
            let own: Point = places[node];
            let pull = |other: Node, strength: &dyn Fn(f64) -> f64| {
                let [x, y] = [0, 1].map(|axis| places[other][axis] - own[axis]);
                [x, y].map(|it| it * strength(x.hypot(y).max(1.0)))
            };
            let forces =
                shown.iter().map(|&it| pull(it, &|distance| 0.05 - (SPACING / distance).powi(2)));
            let forces = forces.chain(
                linked
                    .iter()
                    .map(|&it| pull(it, &|distance| distance / SPACING / linked.len() as f64)),
            );
            let [x, y] = forces.fold([0.0; 2], |sum, it| [sum[0] + it[0], sum[1] + it[1]]);
            let scale = (limit / x.hypot(y).max(1.0)).min(0.2);
            places[node] = [own[0] + x * scale, own[1] + y * scale];
        }
    }
    let least =
        [0, 1].map(|axis| shown.iter().map(|&it| places[it][axis]).fold(f64::MAX, f64::min));
    places.into_iter().map(|it| [0, 1].map(|axis| it[axis] - least[axis] + MARGIN)).collect()
}

/// A row for each unit and a column for each instruction. Returns the size of what it drew.
fn draw_chart(text: &mut String, prepared: &Prepared, assignment: &Assignment, top: f64) -> Point {
    let (function, rows, target) =
        (&prepared.function, &prepared.listing().rows, &prepared.function.target);
    let (units, left) = (target.named_units(), |column: usize| MARGIN + CELL * column as f64);
    label(text, [MARGIN / 2.0, top + ROW - 8.0], "line");
    for (column, row) in rows.iter().enumerate().dedup_by(|a, b| a.1.line == b.1.line) {
        label(text, [left(column) + CELL / 2.0, top + ROW - 8.0], &(row.line % 1000).to_string());
    }
    for (index, &(unit, reg)) in units.iter().enumerate() {
        let y = top + ROW * (index + 1) as f64;
        label(text, [MARGIN / 2.0, y + 15.0], target.name(reg));
        let holder = |column: &usize| {
            rows[*column]
                .live()
                .find(|&vreg| assignment[vreg].is_some_and(|it| target.units(it).contains(&unit)))
        };
        for (vreg, mut columns) in &(0..rows.len()).chunk_by(holder) {
            let (Some(vreg), Some(first)) = (vreg, columns.next()) else { continue };
            let (width, name) =
                (CELL * (1 + columns.count()) as f64, &function.virtual_registers[vreg].name);
            _ = writeln!(
                text,
                "<rect x=\"{:.0}\" y=\"{y:.0}\" width=\"{width:.0}\" height=\"21\" fill=\"{}\" stroke=\"black\"><title>{}</title></rect>",
                left(first),
                fill(assignment[vreg]),
                escaped(name)
            );
            label(
                text,
                [left(first) + width / 2.0, y + 15.0],
                &shortened(name, (width / 7.0) as usize),
            );
        }
    }
    [left(rows.len()) + CELL, ROW * (units.len() + 2) as f64]
}
