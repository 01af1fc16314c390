//! The hydrology of an eroded world: rivers and their beds, lakes, run-off and moisture.

mod channels;
mod cross_section;
mod currents;
mod depressions;
mod flow;
mod junctions;
mod kind;
mod lakes;
mod moisture;
mod river_graph;
mod rivers;
mod surface;

pub use self::flow::Flow;
pub use self::kind::WaterKind;
use self::{
    channels::RiverChannelIndex, flow::RunoffMap, junctions::RiverJunctions,
    rivers::RiverSegmentIndex,
};
pub(crate) use self::{
    cross_section::{BANK_WIDTH, freeboard},
    currents::RiverCurrent,
    junctions::RiverSurfaceSample,
    lakes::LakeIndex,
    moisture::MoistureSource,
    river_graph::{ConfluenceRule, RiverGraph, RiverProfiles, RiverSegmentLods},
    rivers::{RiverPoint, RiverSegment},
};
use super::erosion::{ErosionDomain, FlowGraph};
use crate::lattice::SampleWindow;

/// The rivers, lakes and run-off of an eroded world, or of one part of an endless world.
pub(crate) struct RiversAndLakes {
    pub lattice: ErosionDomain,
    pub rivers: RiverSegmentIndex,
    /// The rivers at a lower LOD for distant views, in segments as long as a cell of the eroded
    /// grid.
    pub coarse_rivers: RiverSegmentIndex,
    pub channels: RiverChannelIndex,
    junctions: RiverJunctions,
    pub lakes: LakeIndex,
    pub runoff: RunoffMap,
}

impl RiversAndLakes {
    pub fn new(
        lattice: ErosionDomain,
        drainage: FlowGraph,
        network: RiverSegmentLods,
        lakes: LakeIndex,
        sea_level: f32,
    ) -> Self {
        let rivers = RiverSegmentIndex::new(lattice, network.fine);
        Self {
            lattice,
            channels: RiverChannelIndex::new(lattice, &rivers.segments, sea_level),
            rivers,
            coarse_rivers: RiverSegmentIndex::new(lattice, network.coarse),
            junctions: RiverJunctions::new(lattice, network.mouths),
            lakes,
            runoff: RunoffMap::new(lattice, drainage),
        }
    }

    /// Writes the rivers' surface at each sample of a window, as it is drawn and queried.
    pub fn fill_surface(&self, window: SampleWindow, out: &mut [RiverSurfaceSample]) {
        let levels = self.channels.surface(window).0;
        for (out, &level) in out.iter_mut().zip(&levels) {
            *out = RiverSurfaceSample { level, detour: None };
        }
        if window.lod == 0 && levels.iter().any(|level| level.is_finite()) {
            self.junctions.drain(&self.channels, window, out);
        }
    }

    /// Raises the rims of lakes and carves the beds and banks of rivers into a window's `heights`.
    pub fn shape(&self, window: SampleWindow, heights: &mut [f32]) {
        let mut lake_levels = Vec::new();
        if self.lakes.top(window.rect()).is_some() {
            self.lakes.raise_rims(window, heights);
            lake_levels.resize(heights.len(), f32::NEG_INFINITY);
            self.lakes.raise_levels(window, &mut lake_levels);
        }
        self.channels.carve(window, heights, &lake_levels);
    }
}
