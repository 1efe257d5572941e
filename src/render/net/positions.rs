//! Gives a net the positions of its picture, for a file that an editor will open.

use std::borrow::Cow;

use super::as_drawn;
use super::scene::scene;
use super::shapes::{Figure, Kind, RADIUS, Shape};
use crate::net::{Drawing, Look, Point};
use crate::render::geometry::{Vector, vector};
use crate::{Budget, Halt, Net};

/// Editors cut off what lies left of or above the origin.
const MARGIN: f64 = 40.0;

/// The net with a position for every node, as [`net_svg`](super::net_svg) draws it. PNML keeps these.
///
/// If the net's file has a drawing, that stays as it is, and only the nodes that it lacks are placed.
/// Fails as drawing does, unless nothing needs placing.
pub(crate) fn with_positions<'n>(net: &'n Net, budget: &Budget) -> Result<Cow<'n, Net>, Halt> {
    let is_placed = net.places().iter().all(|place| place.position.is_some())
        && net.transitions().iter().all(|transition| transition.position.is_some());
    if is_placed && (net.size() == 0 || as_drawn::positions(net).is_some()) {
        return Ok(Cow::Borrowed(net));
    }
    let scene = scene(net, budget)?;
    let shift = vector(MARGIN, MARGIN) - scene.bounds().low();
    let point = |at: Vector| -> Point {
        let at = scene.file_scale.map_or(at + shift, |scale| at * scale.recip());
        (at.x.round(), at.y.round())
    };
    let mut builder = net.to_builder();
    let places = builder.places.iter_mut().map(|place| &mut place.position);
    let positions = places.chain(builder.transitions.iter_mut().map(|transition| &mut transition.position));
    for (position, figure) in positions.zip(scene.figures()) {
        *position = position.filter(|_| scene.file_scale.is_some()).or(Some(point(figure.frame.centre)));
    }
    if scene.file_scale.is_none() {
        let look = |figure: &Figure, invisible| {
            // An editor that draws transitions as boxes would make slivers of bars.
            let half = if figure.shape == Shape::Bar { vector(RADIUS, RADIUS) } else { figure.frame.half };
            Look { size: Some(((2.0 * half.x).round(), (2.0 * half.y).round())), label_offset: None, invisible }
        };
        let is_silent = |id| net.is_silent(id);
        let transitions = net.transition_ids().zip(&scene.transitions);
        let bent = scene.lines.iter().filter(|line| line.kind != Kind::Monitor && !line.bends().is_empty());
        let bends = bent.map(|line| {
            let key = (line.arc.transition, line.arc.place, line.arc.kind);
            (key, line.bends().iter().copied().map(point).collect())
        });
        builder.annotations.drawing = Drawing {
            places: net.place_ids().zip(&scene.places).map(|(id, figure)| (id, look(figure, false))).collect(),
            transitions: transitions.map(|(id, figure)| (id, look(figure, is_silent(id)))).collect(),
            bends: bends.collect(),
            ..Drawing::default()
        };
    }
    Ok(Cow::Owned(builder.build()?))
}
