//! The mist that pools in valleys at dawn. `scene/weather/mist.wgsl` has the same formulas.

use bevy::math::{DVec2, I64Vec2, Vec4Swizzles};

use super::{clock::WeatherClock, clouds::lowland_and_relief};
use crate::{
    lattice::{
        SampleWindow,
        blend::{linear_step, mix, saturate, smoothstep},
    },
    terrain::{Terrain, lod_within},
};

/// The hours over which mist forms, and over which it lifts.
const FORMING: [f32; 2] = [2.0, 5.0];
const LIFTING: [f32; 2] = [7.0, 9.0];
/// The wind speeds in metres a second over which mist is blown away.
const DISPERSING: [f32; 2] = [6.0, 10.0];
/// The mist's depth: as a fraction of the world's relief, and at least and at most in metres.
const DEPTH_BY_RELIEF: f32 = 0.045;
const DEPTH_RANGE: [f32; 2] = [20.0, 150.0];
/// The metres between the heights from which a valley's floor is found.
const SAMPLE_SPACING: f64 = 256.0;
/// A node of the lattice of floors has the lowest of the heights within this many samples.
const REACH: u32 = 3;
/// The nodes are this many LODs further apart than the samples.
const NODE_LEVELS: u8 = 2;

/// The layer of mist at one time.
#[derive(Clone, Copy)]
pub(crate) struct ValleyMist {
    /// From 0 to 1, in a climate of ordinary humidity.
    pub strength: f32,
    /// The metres from a valley's floor to the top of its mist.
    pub depth: f32,
}

impl ValleyMist {
    pub fn new(terrain: &Terrain, clock: &WeatherClock) -> Self {
        let (hour, wind) = (clock.hour.rem_euclid(24.0) as f32, clock.held.wind);
        let blown = wind.share() * smoothstep(linear_step(DISPERSING, wind.value.xy().length()));
        let [formed, lifted] = [FORMING, LIFTING].map(|hours| smoothstep(linear_step(hours, hour)));
        let (_, relief) = lowland_and_relief(terrain);
        Self {
            strength: formed * (1.0 - lifted) * (1.0 - blown),
            depth: (DEPTH_BY_RELIEF * relief).clamp(DEPTH_RANGE[0], DEPTH_RANGE[1]),
        }
    }

    /// The mist's density from 0 to 1 at a height over a point in world metres, before the climate
    /// and the rain thin it. It grows steadily from the top of the mist down to the valley's floor.
    pub(super) fn density(self, terrain: &Terrain, point: DVec2, height: f32) -> f32 {
        if self.strength == 0.0 {
            return 0.0;
        }
        let floor = ValleyFloors::new(terrain, [point; 2]).at(point);
        self.strength * saturate(1.0 - (height - floor) / self.depth)
    }
}

/// The height of the lowest unedited land nearby, or of the sea, on a coarse lattice.
pub(crate) struct ValleyFloors {
    nodes: SampleWindow,
    /// The metres between nodes.
    spacing: DVec2,
    heights: Vec<f32>,
}

impl ValleyFloors {
    /// The floors between two corners in world metres.
    pub fn new(terrain: &Terrain, [min, max]: [DVec2; 2]) -> Self {
        let lod = lod_within((SAMPLE_SPACING / terrain.cell_size().x) as u64);
        let lod = lod.min(SampleWindow::MAX_LOD - NODE_LEVELS);
        let node_lod = lod + NODE_LEVELS;
        let spacing = terrain.metres(I64Vec2::ONE << node_lod);
        let [first, last] = [min, max].map(|corner| (corner / spacing).floor().as_i64vec2());
        let nodes = SampleWindow::spanning(first << node_lod, (last + 1) << node_lod, node_lod);
        let samples = SampleWindow::spanning(nodes.origin, nodes.last(), lod).grown(REACH);
        let land = samples.filled(|window, out| terrain.land().fill(window, out));
        let side = 2 * REACH as usize + 1;
        let lowest = |node: I64Vec2| {
            let corner = ((node - nodes.origin) >> lod).as_usizevec2();
            let rows = land.chunks(samples.width()).skip(corner.y).take(side);
            let lowest = rows.flat_map(|row| &row[corner.x..][..side]).copied().reduce(f32::min);
            lowest.into_iter().fold(terrain.sea_level(), f32::max)
        };
        Self { nodes, spacing, heights: nodes.points().map(lowest).collect() }
    }

    /// The floor at a point in world metres between the corners, by bilinear interpolation.
    pub fn at(&self, point: DVec2) -> f32 {
        let point = point / self.spacing;
        let cell =
            (point.floor().as_i64vec2() - (self.nodes.origin >> self.nodes.lod)).as_usizevec2();
        let inside = (point - point.floor()).as_vec2();
        let row = |z: usize| {
            let first = z * self.nodes.width() + cell.x;
            mix(self.heights[first], self.heights[first + 1], inside.x)
        };
        mix(row(cell.y), row(cell.y + 1), inside.y)
    }
}
