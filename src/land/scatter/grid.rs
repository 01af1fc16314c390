//! The candidate positions of a scatter layer: a jittered grid, thickened by dart throwing.
//!
//! The ground is cut into squares that each hold one candidate. A hash of the square moves the
//! candidate off the centre, but never so far as to come within the layer's spacing of a
//! neighbouring square's candidates. A lower density leaves some squares empty. A higher density,
//! or a brush, adds candidates to each square by dart throwing, in a fixed order so that the
//! existing instances stay. A candidate's index in that order is its *rank*.

use std::f32::consts::TAU;

use bevy::math::{DVec2, DVec3, Dir3, I64Vec2, Vec3};

use super::ScatterLayer;
use crate::lattice::{
    FnvHasher, RngKey,
    blend::{mix, saturate, smoothstep},
};

/// The most candidates in a grid square at the density that the grid was made for: one of its own,
/// and three that brushes may add.
const RANKS: usize = 4;
/// The random positions (darts) that are tried in a grid square when the density is higher than the
/// grid was made for. The layer's spacing rejects some.
const DARTS: usize = 48;

/// The id, position, rotation and scale of one scatter instance.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Placement {
    /// A 64-bit hash of the layer's name and the instance's slot in the layer's grid. The id is the
    /// same on every run and machine, and in each repeat of a wrapping world, so a game can
    /// remember a felled tree by it.
    pub id: u64,
    /// The point on the ground where the instance stands, in world metres.
    pub position: DVec3,
    /// The instance's rotation about the Y axis, in radians.
    pub rotation: f32,
    /// The instance's scale factor, drawn from the layer's range.
    pub scale: f32,
    /// The normal of the ground under the instance.
    pub normal: Dir3,
    /// The direction of the instance's local Y axis: a blend from straight up to `normal`, by the
    /// layer's [`alignment`](ScatterLayer::alignment).
    pub up: Dir3,
}

/// A possible position of a scatter instance, before the ground there has been tested.
#[derive(Clone, Copy)]
pub(crate) struct ScatterCandidate {
    pub position: DVec2,
    /// The candidate's grid square, wrapped into the first repeat of a wrapping world.
    wrapped: I64Vec2,
    /// The candidate's index among the positions that are tried in its square.
    rank: usize,
    /// The number of instances per square that the density must exceed for this candidate to be
    /// used.
    turn: usize,
}

/// The jittered grid of one scatter layer in one world, which yields the layer's candidate
/// positions.
pub(crate) struct ScatterGrid<'l> {
    pub layer: &'l ScatterLayer,
    /// The hash state after the layer's name, from which every instance id is computed.
    pub(super) id_prefix: FnvHasher,
    /// For each candidate of a square, the hash keys of five random draws: X, Z, rotation, scale,
    /// and whether the candidate survives thinning.
    keys: Vec<[RngKey; 5]>,
    /// The mean number of instances per grid square.
    crowding: f32,
    grid: WrappingGrid,
    clumps: WorldValueNoise,
}

/// A square grid that is stretched so that a whole number of its squares fit into a wrapping world.
#[derive(Clone, Copy)]
struct WrappingGrid {
    /// The size of a grid square along X and Z, in metres.
    pitch: DVec2,
    /// The grid squares from one repeat of a wrapping world to the next, or `None` if the world
    /// does not wrap.
    period: Option<I64Vec2>,
}

impl WrappingGrid {
    fn new(pitch: f32, period: Option<DVec2>) -> Self {
        let pitch = DVec2::splat(pitch.into());
        let Some(metres) = period else { return Self { pitch, period: None } };
        let squares = (metres / pitch).floor().max(DVec2::ONE);
        Self { pitch: metres / squares, period: Some(squares.as_i64vec2()) }
    }

    fn wrapped(self, square: I64Vec2) -> I64Vec2 {
        self.period.map_or(square, |period| square.rem_euclid(period))
    }
}

/// Value noise with smoothstep interpolation, which tiles with a wrapping world.
pub(crate) struct WorldValueNoise {
    key: RngKey,
    grid: WrappingGrid,
}

impl WorldValueNoise {
    /// `size` is the noise's feature size, and `period` the size of a wrapping world, both in
    /// metres.
    pub fn new(key: RngKey, size: f32, period: Option<DVec2>) -> Self {
        Self { key, grid: WrappingGrid::new(size, period) }
    }

    /// The noise at a position in world metres, from -1 to 1.
    pub fn at(&self, position: DVec2) -> f32 {
        let point = position / self.grid.pitch;
        let (first, part) = (point.floor().as_i64vec2(), (point - point.floor()).as_vec2());
        let corner = |x, z| {
            let corner = self.grid.wrapped(first + I64Vec2::new(x, z));
            self.key.offset(corner.x, corner.y)
        };
        let row = |z| mix(corner(0, z), corner(1, z), smoothstep(part.x));
        mix(row(0), row(1), smoothstep(part.y))
    }
}

impl<'l> ScatterGrid<'l> {
    /// The largest factor by which a brush can multiply a layer's density.
    pub const MAX_GROWTH: f32 = RANKS as f32;
    /// The range of noise values over which a clump fades into a gap.
    const CLUMP_EDGE: f32 = 0.5;

    /// The grid of `layer` for a world's seed. `period` is the size of a wrapping world, in metres.
    pub fn new(layer: &'l ScatterLayer, seed: u64, period: Option<DVec2>) -> Self {
        let mut name = FnvHasher::default();
        name.write(layer.name.as_bytes());
        let name_hash = name.finish();
        let mut id_prefix = FnvHasher::default();
        id_prefix.write(&name_hash.to_le_bytes());
        let key = |stream: usize| RngKey::new(seed, name_hash.wrapping_add(stream as u64));
        // Random stream number `5 × RANKS` belongs to the clump noise, so the later ranks skip it.
        let keys = |rank| std::array::from_fn(|i| key(5 * rank + i + usize::from(rank >= RANKS)));
        let crowding = layer.crowding();
        Self {
            layer,
            id_prefix,
            keys: (0..if crowding > 1.0 { DARTS } else { RANKS }).map(keys).collect(),
            crowding,
            grid: WrappingGrid::new(layer.grid_pitch(), period),
            clumps: WorldValueNoise::new(key(5 * RANKS), layer.clump_size, period),
        }
    }

    /// The size of a grid square along X and Z, in metres.
    pub fn pitch(&self) -> DVec2 {
        self.grid.pitch
    }

    /// The grid squares from one repeat of a wrapping world to the next, or `None` if the world
    /// does not wrap.
    pub(super) fn period(&self) -> Option<I64Vec2> {
        self.grid.period
    }

    /// The mean distance between candidate positions along X and Z, in metres.
    pub fn spacing(&self) -> DVec2 {
        self.pitch() / f64::from(self.crowding.max(1.0).sqrt())
    }

    /// The approximate number of candidate positions in a rectangle of `size` metres.
    pub fn count_in(&self, size: DVec2) -> f64 {
        (size / self.spacing()).element_product()
    }

    /// The most candidate positions in one grid square.
    pub(super) fn ranks(&self) -> usize {
        self.keys.len()
    }

    /// The instance id of the candidate with index `rank` in a grid square.
    pub fn id(&self, square: I64Vec2, rank: usize) -> u64 {
        let mut id = self.id_prefix;
        id.write_point(self.grid.wrapped(square));
        if rank > 0 {
            id.write(&(rank as u64).to_le_bytes());
        }
        id.finish()
    }

    pub fn square_at(&self, position: DVec2) -> I64Vec2 {
        (position / self.pitch()).floor().as_i64vec2()
    }

    /// The candidates of a grid square that the layer's density may need or, with `is_thickened`,
    /// that the strongest brush may need. The candidates are at least the layer's spacing apart.
    pub fn candidates(
        &self,
        square: I64Vec2,
        is_thickened: bool,
    ) -> impl Iterator<Item = ScatterCandidate> {
        let (wrapped, spacing) = (self.grid.wrapped(square), f64::from(self.layer.spacing));
        let freedom = (self.pitch() - spacing).max(DVec2::ZERO);
        let wanted = self.crowding * if is_thickened { Self::MAX_GROWTH } else { 1.0 };
        // `obstacles` holds the earlier darts that a new dart must keep away from, and `count` the
        // number accepted so far.
        let (mut obstacles, mut count) = (Vec::new(), 0);
        let darts = (0..self.ranks()).map_while(move |rank| {
            // A rejected dart still uses up its turn, unless the layer's own density needs more
            // than one instance per square.
            let turn = if self.crowding > 1.0 { count } else { rank };
            if turn as f32 >= wanted {
                return None;
            }
            let [x, z] = [0, 1].map(|axis| f64::from(self.draw(wrapped, rank, axis)));
            let position =
                (square.as_dvec2() + 0.5) * self.pitch() + (DVec2::new(x, z) - 0.5) * freedom;
            let is_obstacle = |&&(_, is_accepted): &&(DVec2, bool)| is_accepted || rank < RANKS;
            let mut earlier = obstacles.iter().filter(is_obstacle);
            let fits = earlier.all(|other| other.0.distance(position) >= spacing);
            if wanted > 1.0 {
                obstacles.push((position, fits));
            }
            count += usize::from(fits);
            Some(fits.then_some(ScatterCandidate { position, wrapped, rank, turn }))
        });
        darts.flatten()
    }

    /// Whether a candidate survives the random thinning by density, clumping and height, where
    /// brushes multiply the density by `growth`. With no `height`, the thinning by height is
    /// skipped.
    pub fn is_chosen(&self, candidate: ScatterCandidate, growth: f32, height: Option<f32>) -> bool {
        let ScatterLayer { clumping, thinning, height: [_, highest], .. } = *self.layer;
        let mut share = saturate(growth * self.crowding - candidate.turn as f32);
        if clumping > 0.0 {
            share *= mix(
                1.0,
                smoothstep(0.5 + self.clumps.at(candidate.position) / Self::CLUMP_EDGE),
                clumping,
            );
        }
        if let Some(height) = height.filter(|_| thinning > 0.0) {
            share *= saturate((highest - height) / thinning);
        }
        share == 1.0 || self.draw(candidate.wrapped, candidate.rank, 4) < share
    }

    pub fn placement(&self, candidate: ScatterCandidate, height: f32, normal: Dir3) -> Placement {
        let ScatterCandidate { position, wrapped, rank, .. } = candidate;
        let pose = [self.draw(wrapped, rank, 2) * TAU, self.draw(wrapped, rank, 3)];
        self.posed(self.id(wrapped, rank), position, pose, height, normal)
    }

    /// An instance with a rotation in radians, and a size from 0 to 1 within the layer's scales.
    pub fn posed(
        &self,
        id: u64,
        position: DVec2,
        [rotation, size]: [f32; 2],
        height: f32,
        normal: Dir3,
    ) -> Placement {
        let [smallest, largest] = self.layer.scale;
        Placement {
            id,
            position: DVec3::new(position.x, height.into(), position.y),
            rotation,
            scale: smallest + (largest - smallest) * size,
            normal,
            up: Dir3::new(Vec3::Y.lerp(*normal, self.layer.alignment)).unwrap_or(Dir3::Y),
        }
    }

    /// A hashed random number from 0 to 1 for a candidate. `purpose` picks one of the candidate's
    /// five draws.
    fn draw(&self, wrapped: I64Vec2, rank: usize, purpose: usize) -> f32 {
        self.keys[rank][purpose].share(wrapped.x, wrapped.y)
    }
}
