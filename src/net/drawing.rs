//! How a file draws its net, beyond the positions of the nodes.

use rustc_hash::FxHashMap;

use super::{Arc, ArcKind, Net, PlaceId, TransitionId};

/// An x and a y, with y running down.
pub(crate) type Point = (f64, f64);

/// The graphics that pass from one PNML file to the next, and into pictures.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Drawing {
    /// The nodes that have a look of their own, in ascending order.
    pub(crate) places: Vec<(PlaceId, Look)>,
    pub(crate) transitions: Vec<(TransitionId, Look)>,
    /// The points that an arc passes. Only output arcs start at the transition.
    pub(crate) bends: FxHashMap<(TransitionId, PlaceId, ArcKind), Box<[Point]>>,
    /// How far right of and below its position a node's centre lies: some editors give the corner.
    pub(crate) centre: f64,
    /// Whether the nodes lie on several pages, whose positions do not make one picture.
    pub(crate) has_pages: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Look {
    pub(crate) size: Option<Point>,
    pub(crate) label_offset: Option<Point>,
    /// Whether it is a silent step of a mined process.
    pub(crate) invisible: bool,
}

impl Drawing {
    pub(crate) fn place(&self, place: PlaceId) -> Look {
        look(&self.places, place)
    }

    pub(crate) fn transition(&self, transition: TransitionId) -> Look {
        look(&self.transitions, transition)
    }

    pub(crate) fn bends_of(&self, arc: &Arc) -> &[Point] {
        self.bends.get(&(arc.transition, arc.place, arc.kind)).map_or(&[], |bends| bends)
    }
}

impl Net {
    /// Whether the transition is a silent step of a process, as ProM and pm4py mark one. Pictures fill its box;
    /// no analysis treats it apart.
    pub fn is_silent(&self, transition: TransitionId) -> bool {
        self.annotations.drawing.transition(transition).invisible
    }
}

fn look<Id: Copy + Ord>(looks: &[(Id, Look)], id: Id) -> Look {
    looks.binary_search_by_key(&id, |&(id, _)| id).map(|index| looks[index].1).unwrap_or_default()
}
