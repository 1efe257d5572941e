//! What a net's picture is made of, in any language.

use super::nodes;
use crate::net::Arc;
use crate::render::geometry::{Frame, Vector, vector};
use crate::render::svg::{Caption, INK, Pen};
use crate::render::text;
use crate::{Net, PlaceId, TransitionId};

pub(super) const RADIUS: f64 = 15.0;
/// A transition whose arcs run across.
const UPRIGHT_BAR: Vector = vector(9.0, 32.0);
const SILENT_STEP: Vector = vector(16.0, 32.0);
const LEAST_TASK: Vector = vector(32.0, 32.0);
/// The tints of the lanes, in turn, and their width.
pub(super) const LANE_TINTS: [&str; 4] = ["#fdf1dc", "#e6f4e4", "#f0f0f0", "#fbfad9"];
pub(super) const LANE_WIDTH: f64 = 44.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Shape {
    Circle,
    Bar,
    /// The white box of a workflow's transition.
    Task,
    /// The black box of a workflow's transition that has no name.
    Silent,
}

/// What sets a place or an arc apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Plain,
    Process,
    Resource,
    Monitor,
}

impl Kind {
    pub(super) fn pen(self) -> Pen {
        match self {
            Self::Plain => Pen::thin(INK),
            Self::Process => Pen { colour: INK, width: 1.8 },
            Self::Resource => Pen::thin("#3f74b5"),
            Self::Monitor => Pen::thin("#7a3fa0"),
        }
    }

    /// The inside of a place.
    pub(super) fn fill(self) -> &'static str {
        match self {
            Self::Plain | Self::Process => "#ffffff",
            Self::Resource => "#e1ecfb",
            Self::Monitor => "#f1e6f8",
        }
    }
}

/// How transitions are drawn.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Style {
    Bars,
    /// Boxes with the names inside.
    Boxes,
    /// Small boxes with the names beside them.
    Squares,
}

/// A node that is yet to be placed.
pub(super) struct Sketch {
    pub(super) shape: Shape,
    pub(super) size: Vector,
    pub(super) inside: Caption,
    pub(super) beside: Caption,
}

/// A name, and below it a capacity or an interval.
fn caption(name: &str, columns: usize, extra: Option<String>) -> Caption {
    let mut lines = text::wrapped(text::shortened(name).split_whitespace(), columns);
    lines.extend(extra);
    Caption { lines, font_size: 12.0 }
}

impl Sketch {
    pub(super) fn all(net: &Net, style: Style) -> Vec<Self> {
        let places = net.place_ids().map(|place| Self::place(net, place));
        places.chain(net.transition_ids().map(|transition| Self::transition(net, transition, style))).collect()
    }

    pub(super) fn place(net: &Net, place: PlaceId) -> Self {
        let beside = caption(net.place(place).name(), 16, nodes::place_remark(net, place));
        Self { shape: Shape::Circle, size: vector(2.0, 2.0) * RADIUS, inside: Caption::default(), beside }
    }

    fn transition(net: &Net, id: TransitionId, style: Style) -> Self {
        let transition = net.transition(id);
        let is_silent = net.is_silent(id);
        let name = if is_silent { "" } else { transition.name() };
        let interval = nodes::transition_remark(net, id);
        let (shape, size) = match style {
            Style::Bars => (Shape::Bar, UPRIGHT_BAR),
            _ if is_silent => (Shape::Silent, SILENT_STEP),
            Style::Squares => (Shape::Task, LEAST_TASK),
            Style::Boxes => {
                let inside = caption(name, 12, interval);
                let room = inside.size() + vector(10.0, 10.0);
                let size = vector(room.x.max(LEAST_TASK.x), room.y.max(LEAST_TASK.y));
                return Self { shape: Shape::Task, size, inside, beside: Caption::default() };
            }
        };
        Self { shape, size, inside: Caption::default(), beside: caption(name, 16, interval) }
    }
}

pub(super) struct Text {
    pub(super) centre: Vector,
    pub(super) caption: Caption,
    /// -1 to keep to the left edge of its box, 1 to the right, 0 to its centre.
    pub(super) lean: i8,
    /// Whether an arc runs through it.
    pub(super) is_crossed: bool,
}

impl Text {
    pub(super) fn at(centre: Vector, caption: Caption) -> Self {
        Self { centre, caption, lean: 0, is_crossed: false }
    }

    pub(super) fn frame(&self) -> Frame {
        Frame::new(self.centre, self.caption.size())
    }
}

/// A place or a transition.
pub(super) struct Figure {
    pub(super) shape: Shape,
    pub(super) frame: Frame,
    pub(super) kind: Kind,
    pub(super) inside: Option<Text>,
    pub(super) beside: Option<Text>,
}

/// An arc. That of a monitor runs to its transition's name instead of the transition.
pub(super) struct Line {
    pub(super) arc: Arc,
    pub(super) kind: Kind,
    /// From border to border.
    pub(super) path: Vec<Vector>,
    pub(super) text: Option<Text>,
}

impl Line {
    pub(super) fn bends(&self) -> &[Vector] {
        &self.path[1..self.path.len() - 1]
    }

    /// How far from a corner its rounding may start.
    pub(super) fn rounding(&self) -> f64 {
        if self.kind == Kind::Monitor { 5.0 } else { 40.0 }
    }
}

pub(super) struct Scene {
    pub(super) places: Vec<Figure>,
    pub(super) transitions: Vec<Figure>,
    pub(super) lines: Vec<Line>,
    /// For each process, the stretches along which its parts move.
    pub(super) lanes: Vec<Vec<[Vector; 2]>>,
    /// The box round the monitors, and its heading.
    pub(super) panel: Option<(Frame, Text)>,
    /// If the positions are the file's, how much they were enlarged.
    pub(super) file_scale: Option<f64>,
}

impl Scene {
    pub(super) fn figures(&self) -> impl Iterator<Item = &Figure> {
        self.places.iter().chain(&self.transitions)
    }

    /// The box round the nodes, their names and the arcs.
    pub(super) fn bounds(&self) -> Frame {
        let nodes = self.figures().flat_map(|figure| figure.beside.iter().map(Text::frame).chain([figure.frame]));
        let points = self.lines.iter().flat_map(|line| &line.path).map(|&point| Frame::new(point, Vector::default()));
        nodes.chain(points).reduce(Frame::union).unwrap_or_default()
    }
}

/// The count to write in a place, unless it has at most `dots` tokens, which are drawn.
pub(super) fn token_text(net: &Net, place: PlaceId, dots: u64) -> Option<Caption> {
    let tokens = net.place(place).initial;
    let is_parametric = net.annotations().parametric.contains(&place);
    let count = format!("{}{tokens}", if is_parametric { "≥" } else { "" });
    let font_size = (48 / count.chars().count()).clamp(7, 13) as f64;
    (is_parametric || tokens > dots).then(|| Caption { lines: vec![count], font_size })
}
