//! A copy of one diagram with its nodes numbered level by level, for sums and maxima over paths.

use std::ops::Range;

use dashu_int::UBig;
use rustc_hash::FxHashMap;

use super::{Edge, Forest, Node};
use crate::Stop;
use crate::meter::Meter;

/// The nodes of one level. An edge's `child` is a position in the next layer.
pub(crate) struct Layer {
    edges: Vec<Edge>,
    starts: Vec<u32>,
}

impl Layer {
    pub(crate) fn width(&self) -> usize {
        self.starts.len() - 1
    }

    pub(crate) fn edges(&self, node: usize) -> &[Edge] {
        &self.edges[self.starts[node] as usize..self.starts[node + 1] as usize]
    }

    /// The local states that some path has on this level.
    pub(crate) fn states(&self) -> Vec<u32> {
        let mut seen = fixedbitset::FixedBitSet::new();
        self.edges.iter().for_each(|edge| seen.grow_and_insert(edge.state as usize));
        seen.ones().map(|state| state as u32).collect()
    }
}

pub(crate) struct Layers(pub(crate) Vec<Layer>);

impl Layers {
    /// The diagram under `root`, which is not empty.
    pub(crate) fn new(forest: &Forest, root: Node, meter: &mut Meter) -> Result<Self, Stop> {
        let mut layers = Vec::new();
        let mut nodes = vec![root];
        while forest.degree(nodes[0]) > 0 {
            let mut layer = Layer { edges: Vec::new(), starts: vec![0] };
            let mut below = Vec::new();
            let mut positions = FxHashMap::with_capacity_and_hasher(nodes.len(), Default::default());
            for &node in &nodes {
                meter.spend(forest.degree(node))?;
                meter.allocate(size_of_val(forest.edges(node)))?;
                for &Edge { state, child } in forest.edges(node) {
                    let child = *positions.entry(child).or_insert_with(|| {
                        below.push(child);
                        below.len() as u32 - 1
                    });
                    layer.edges.push(Edge { state, child });
                }
                layer.starts.push(layer.edges.len() as u32);
            }
            layers.push(layer);
            nodes = below;
        }
        Ok(Self(layers))
    }

    pub(crate) fn nodes(&self) -> usize {
        self.0.iter().map(Layer::width).sum()
    }

    /// Gives each node on `levels` a value from the bottom up: `add(level, sum, state, child's value)` takes
    /// in one edge. Returns the values on the first of them.
    pub(crate) fn fold<T: Clone>(
        &self,
        levels: Range<usize>,
        (start, end): (T, T),
        meter: &mut Meter,
        mut add: impl FnMut(usize, &mut T, u32, &T),
    ) -> Result<Vec<T>, Stop> {
        let mut below = vec![end; self.0.get(levels.end).map_or(1, Layer::width)];
        for (level, layer) in levels.clone().zip(&self.0[levels]).rev() {
            let mut values = vec![start.clone(); layer.width()];
            for (node, value) in values.iter_mut().enumerate() {
                meter.spend(layer.edges(node).len())?;
                layer.edges(node).iter().for_each(|edge| add(level, value, edge.state, &below[edge.child as usize]));
            }
            below = values;
        }
        Ok(below)
    }

    pub(crate) fn paths(&self, meter: &mut Meter) -> Result<UBig, Stop> {
        Ok(self.fold(0..self.0.len(), (UBig::ZERO, UBig::ONE), meter, |_, sum, _, below| *sum += below)?.swap_remove(0))
    }

    /// The greatest sum of `weight(level, state)` over `levels`, along a path.
    pub(crate) fn heaviest(
        &self,
        levels: Range<usize>,
        meter: &mut Meter,
        weight: impl Fn(usize, u32) -> i128,
    ) -> Result<i128, Stop> {
        let sums = self.fold(levels, (i128::MIN, 0), meter, |level, most, state, below| {
            *most = below.saturating_add(weight(level, state)).max(*most);
        })?;
        Ok(sums.into_iter().fold(i128::MIN, i128::max))
    }
}
