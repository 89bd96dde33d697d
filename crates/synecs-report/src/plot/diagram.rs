//! The network as a diagram: populations on a ring, and projections routed clear of each other.

use std::f64::consts::{PI, TAU};

use plotters::style::RGBColor;
use plotters::style::text_anchor::HPos;
use synecs_tables::results::{Network, Population, Projection};

use super::canvas::{Area, Canvas, Font, Pen, Spot};
use super::colors::{BLUE, GREY, INK, PALE, VERMILION, WHITE};
use super::legend::{Key, Legend, connector};
use crate::figure::text;

const MOST_POPULATIONS: usize = 24;
const MOST_PROJECTIONS: usize = 150;
/// With more projections than this, their names would hide them.
const MOST_LABELS: usize = 32;
const NAME_FONT: Font = Font {
    bold: true,
    ..Font::new(14.0)
};
const SMALL_FONT: Font = Font::new(12.0);
const NEURON_FILL: RGBColor = RGBColor(0xFD, 0xEF, 0xCF);
const PLASTIC_DASHES: &[f64] = &[6.0, 3.0];

struct Node {
    name: String,
    detail: String,
    source: bool,
    area: Area,
    /// The direction away from the ring's middle.
    outward: f64,
}

impl Node {
    fn new(index: usize, total: usize, name: &str, population: &Population) -> Self {
        let size = text::count(population.size as f64);
        let detail = if population.model.is_empty() {
            size
        } else {
            format!("{size} × {}", population.model)
        };
        let (name, detail) = (
            NAME_FONT.shorten(name, 130.0),
            SMALL_FONT.shorten(&detail, 130.0),
        );
        let width = NAME_FONT
            .width(&name)
            .max(SMALL_FONT.width(&detail))
            .max(56.0)
            + 22.0;
        let angle = PI + TAU * index as f64 / total as f64;
        let (across, down) = ((135.0 + 26.0 * total as f64), (50.0 + 23.0 * total as f64));
        let middle = (across * libm::cos(angle), down * libm::sin(angle));
        Self {
            name,
            detail,
            source: population.source,
            area: Area::around(middle, width, 46.0),
            outward: angle,
        }
    }

    fn draw(&self, canvas: &mut Canvas) {
        let (x, y) = self.area.middle();
        let radius = if self.source { 2.0 } else { 14.0 };
        let centres = self
            .area
            .grown(-radius)
            .corners()
            .into_iter()
            .zip([2.0, 3.0, 0.0, 1.0]);
        let arcs = centres.flat_map(|(centre, quarter)| {
            (0..=6).map(move |step| {
                towards(centre, (quarter + f64::from(step) / 6.0) * PI / 2.0, radius)
            })
        });
        canvas.shape(
            &arcs.collect::<Vec<_>>(),
            if self.source { PALE } else { NEURON_FILL },
            Pen::new(INK, 1.2),
        );
        canvas.text(&self.name, (x, y - 8.0), NAME_FONT, HPos::Center);
        canvas.text(&self.detail, (x, y + 10.0), SMALL_FONT, HPos::Center);
    }

    /// A recurrent loop. Further ones on the same population fan out to either side.
    fn recurrence(&self, earlier: usize) -> Vec<Spot> {
        let side = if earlier % 2 == 1 { 1.0 } else { -1.0 };
        let angle = self.outward + side * earlier.div_ceil(2) as f64 * 1.15;
        let middle = self.area.middle();
        let rim = (0..200)
            .map(|step| towards(middle, angle, step.into()))
            .find(|&spot| !self.area.holds(spot));
        let centre = towards(rim.unwrap_or(middle), angle, 20.0);
        let circle =
            (0..=72).map(|step| towards(centre, angle + PI + TAU * f64::from(step) / 72.0, 25.0));
        circle
            .filter(|&spot| !self.area.grown(2.0).holds(spot))
            .collect()
    }
}

fn towards((x, y): Spot, angle: f64, distance: f64) -> Spot {
    (
        x + distance * libm::cos(angle),
        y + distance * libm::sin(angle),
    )
}

/// A curve between two nodes' rims whose middle lies `bend` pixels aside of the straight line.
fn curve(from: &Node, to: &Node, bend: f64) -> Vec<Spot> {
    let (start, end) = (from.area.middle(), to.area.middle());
    let aside = libm::atan2(end.1 - start.1, end.0 - start.0) - PI / 2.0;
    let steps = (libm::hypot(end.0 - start.0, end.1 - start.1) / 3.0).ceil();
    (0..=steps as usize)
        .map(|step| step as f64 / steps)
        .map(|t| {
            towards(
                (
                    start.0 + (end.0 - start.0) * t,
                    start.1 + (end.1 - start.1) * t,
                ),
                aside,
                4.0 * bend * t * (1.0 - t),
            )
        })
        .filter(|&spot| !from.area.grown(1.0).holds(spot) && !to.area.grown(3.0).holds(spot))
        .collect()
}

struct Edge {
    ends: [usize; 2],
    bend: f64,
    path: Vec<Spot>,
    pen: Pen,
    inhibits: bool,
    label: String,
}

/// The gentlest curve that avoids the other nodes and the earlier curves between the same two.
fn route(
    nodes: &[Node],
    edges: &[Edge],
    [from, to]: [usize; 2],
    two_way: bool,
) -> (f64, Vec<Spot>) {
    if from == to {
        return (
            0.0,
            nodes[from].recurrence(edges.iter().filter(|edge| edge.ends == [from, to]).count()),
        );
    }
    let taken = |bend: f64| {
        edges.iter().any(|edge| {
            edge.ends == [from, to] && (edge.bend - bend).abs() < 30.0
                || edge.ends == [to, from] && (edge.bend + bend).abs() < 30.0
        })
    };
    let blocked = |path: &[Spot]| {
        let mut others = nodes
            .iter()
            .enumerate()
            .filter(|(index, _)| ![from, to].contains(index));
        others.any(|(_, node)| path.iter().any(|&spot| node.area.grown(10.0).holds(spot)))
    };
    let bends =
        (usize::from(two_way)..12).flat_map(|step| [18.0, -18.0].map(|side| side * step as f64));
    let routed = |bend| (bend, curve(&nodes[from], &nodes[to], bend));
    bends
        .filter(|&bend| !taken(bend))
        .map(routed)
        .find(|(_, path)| !blocked(path))
        .unwrap_or_else(|| routed(0.0))
}

/// The place for an edge's label that hides the least.
fn label_place(edge: &Edge, edges: &[Edge], taken: &[Area]) -> Option<Area> {
    let width = SMALL_FONT.width(&edge.label) + 4.0;
    let places = [0.5, 0.42, 0.58, 0.34, 0.66, 0.26, 0.74]
        .into_iter()
        .flat_map(|along| {
            let spot = edge.path.get((edge.path.len() as f64 * along) as usize);
            let shifts = [
                (0.0, 0.0),
                (0.0, -12.0),
                (0.0, 12.0),
                (width / 2.0 + 4.0, 0.0),
                (-width / 2.0 - 4.0, 0.0),
            ];
            spot.into_iter().flat_map(move |&(x, y)| {
                shifts.map(|(dx, dy)| Area::around((x + dx, y + dy), width, 15.0))
            })
        });
    places.min_by_key(|place| {
        let covered = |other: &Edge| {
            other
                .path
                .iter()
                .filter(|&&spot| place.grown(2.0).holds(spot))
                .count()
        };
        let hidden: usize = edges
            .iter()
            .map(|other| covered(other) * if std::ptr::eq(other, edge) { 1 } else { 8 })
            .sum();
        hidden + 1_000 * taken.iter().filter(|area| area.overlaps(*place)).count()
    })
}

/// The diagram's SVG, or the reason why there is none.
pub fn draw(network: &Network) -> Result<String, String> {
    let total = network.populations.len();
    if total == 0 || total > MOST_POPULATIONS || network.projections.len() > MOST_PROJECTIONS {
        return Err(format!(
            "A diagram is drawn for 1 to {MOST_POPULATIONS} populations with up to {MOST_PROJECTIONS} projections."
        ));
    }
    let populations = network.populations.iter().enumerate();
    let nodes: Vec<Node> = populations
        .map(|(index, (name, population))| Node::new(index, total, name, population))
        .collect();
    let ends = |projection: &Projection| {
        Some([
            network.population_of(&projection.from)?,
            network.population_of(&projection.to)?,
        ])
    };
    let mut edges: Vec<Edge> = Vec::new();
    for (name, projection) in &network.projections {
        let Some([from, to]) = ends(projection) else {
            continue;
        };
        let sharing = network
            .projections
            .iter()
            .filter_map(|other| ends(other.1))
            .filter(|&pair| pair == [from, to] || pair == [to, from]);
        let (bend, path) = route(
            &nodes,
            &edges,
            [from, to],
            sharing.count().is_multiple_of(2),
        );
        let inhibits = projection.inhibits();
        let color = if inhibits { BLUE } else { VERMILION };
        let pen = if network.rules_on(name).is_empty() {
            Pen::new(color, 1.5)
        } else {
            Pen::new(color, 2.6).dashed(PLASTIC_DASHES)
        };
        edges.push(Edge {
            ends: [from, to],
            bend,
            path,
            pen,
            inhibits,
            label: SMALL_FONT.shorten(name, 120.0),
        });
    }

    let mut canvas = Canvas::default();
    let mut taken: Vec<Area> = nodes.iter().map(|node| node.area.grown(3.0)).collect();
    for edge in &edges {
        connector(&mut canvas, &edge.path, edge.pen, edge.inhibits);
        taken.extend(edge.path.last().map(|&tip| Area::around(tip, 20.0, 20.0)));
    }
    nodes.iter().for_each(|node| node.draw(&mut canvas));
    for edge in edges.iter().filter(|_| edges.len() <= MOST_LABELS) {
        if let Some(place) = label_place(edge, &edges, &taken) {
            canvas.fill(&place.corners(), WHITE, 0.9);
            canvas.text(&edge.label, place.middle(), SMALL_FONT, HPos::Center);
            taken.push(place);
        }
    }

    let spots = taken
        .iter()
        .flat_map(|area| area.corners())
        .chain(edges.iter().flat_map(|edge| edge.path.iter().copied()));
    let drawn = spots.fold(nodes[0].area, |all, (x, y)| {
        Area::between(
            (all.left.min(x), all.top.min(y)),
            (all.right.max(x), all.bottom.max(y)),
        )
    });
    let mut view = Area::around(drawn.middle(), drawn.width().max(480.0), drawn.height());
    view.bottom += 14.0
        + legend(&nodes, &edges).draw(&mut canvas, (view.left, view.bottom + 14.0), view.width());
    Ok(canvas.finish(
        view.grown(14.0),
        "The network",
        "Populations and the projections between them.",
    ))
}

fn legend(nodes: &[Node], edges: &[Edge]) -> Legend {
    let mut legend = Legend::default();
    let entries = [
        (
            nodes.iter().any(|node| node.source),
            "Source",
            Key::Patch(PALE, 1.0),
        ),
        (
            nodes.iter().any(|node| !node.source),
            "Neurons",
            Key::Patch(NEURON_FILL, 1.0),
        ),
        (
            edges.iter().any(|edge| !edge.inhibits),
            "Excitatory",
            Key::Arrow(Pen::new(VERMILION, 1.5)),
        ),
        (
            edges.iter().any(|edge| edge.inhibits),
            "Inhibitory",
            Key::Blunt(Pen::new(BLUE, 1.5)),
        ),
        (
            edges.iter().any(|edge| !edge.pen.dashes.is_empty()),
            "Plastic",
            Key::Line(Pen::new(GREY, 2.6).dashed(PLASTIC_DASHES)),
        ),
    ];
    entries
        .into_iter()
        .filter(|entry| entry.0)
        .for_each(|(_, label, key)| legend.add(label, key));
    legend
}
