//! The places of a scatter layer.
//!
//! The ground is cut into squares that each hold one place, moved off their middle by a hash of the
//! square, but never so far as to come within the layer's spacing of the next. That is a jittered grid.
//! A lower density leaves some squares empty. A higher one, or a brush, adds places to each square by dart throwing, in
//! a fixed order, so that the things which were there stay.

use std::f32::consts::TAU;

use bevy::math::{DVec2, DVec3, Dir3, I64Vec2, Vec3};

use super::ScatterLayer;
use crate::lattice::{
    Fnv, Key,
    blend::{ease, mix, saturate},
};

/// The most places in a square at the density that its grid was made for: its own, and those that brushes add.
const RANKS: usize = 4;
/// The places that are tried in a square at a higher density, of which the spacing rules out some.
const DARTS: usize = 48;

/// Where one scattered thing stands.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Placement {
    /// A 64-bit hash of the layer's name and the place. It is the same on every run and machine,
    /// and in each repeat of a wrapping world, so a game can remember a felled tree by it.
    pub id: u64,
    /// The point on the ground, in world metres.
    pub position: DVec3,
    /// Radians about the Y axis.
    pub rotation: f32,
    /// A scale from the layer's range.
    pub scale: f32,
    /// The normal of the ground under it.
    pub normal: Dir3,
    /// The way that its own Y axis points, between straight up and `normal` by the layer's
    /// [`alignment`](ScatterLayer::alignment).
    pub up: Dir3,
}

/// A place, before the ground is known to suit.
#[derive(Clone, Copy)]
pub(crate) struct Candidate {
    pub position: DVec2,
    /// Its square, in the first repeat of a wrapping world.
    wrapped: I64Vec2,
    /// Which of the square's darts it is.
    rank: usize,
    /// The things that a square must have before this one is used.
    turn: usize,
}

/// The grid of one layer in one world.
pub(crate) struct Places<'l> {
    pub layer: &'l ScatterLayer,
    name_hash: u64,
    /// For each rank: for X, Z, rotation and scale, and to be among those that thinning leaves.
    keys: Vec<[Key; 5]>,
    /// Things for each square.
    crowding: f32,
    grid: Grid,
    clumps: Blotches,
}

/// Squares of which a whole number fit into a wrapping world.
#[derive(Clone, Copy)]
struct Grid {
    /// Metres from one square to the next.
    pitch: DVec2,
    /// Squares from one repeat to the next.
    period: Option<I64Vec2>,
}

impl Grid {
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

/// Smooth noise that repeats with its world.
pub(crate) struct Blotches {
    key: Key,
    grid: Grid,
}

impl Blotches {
    /// `size` is about the width of one, and `period` the size of a wrapping world, in metres.
    pub fn new(key: Key, size: f32, period: Option<DVec2>) -> Self {
        Self { key, grid: Grid::new(size, period) }
    }

    /// From -1 to 1.
    pub fn at(&self, position: DVec2) -> f32 {
        let point = position / self.grid.pitch;
        let (first, part) = (point.floor().as_i64vec2(), (point - point.floor()).as_vec2());
        let corner = |x, z| {
            let corner = self.grid.wrapped(first + I64Vec2::new(x, z));
            self.key.offset(corner.x, corner.y)
        };
        let row = |z| mix(corner(0, z), corner(1, z), ease(part.x));
        mix(row(0), row(1), ease(part.y))
    }
}

impl<'l> Places<'l> {
    /// How many times a layer's own density it can be thickened to.
    pub const MAX_GROWTH: f32 = RANKS as f32;
    /// The width of a clump's edge, in values of its blotches.
    const CLUMP_EDGE: f32 = 0.5;

    /// `period` is the size of a wrapping world, in metres.
    pub fn new(layer: &'l ScatterLayer, seed: u64, period: Option<DVec2>) -> Self {
        let mut name = Fnv::default();
        name.write(layer.name.as_bytes());
        let name_hash = name.finish();
        let key = |stream: usize| Key::new(seed, name_hash.wrapping_add(stream as u64));
        // The stream after the first ranks' is that of the clumps.
        let keys = |rank| std::array::from_fn(|i| key(5 * rank + i + usize::from(rank >= RANKS)));
        let crowding = layer.crowding();
        Self {
            layer,
            name_hash,
            keys: (0..if crowding > 1.0 { DARTS } else { RANKS }).map(keys).collect(),
            crowding,
            grid: Grid::new(layer.grid_pitch(), period),
            clumps: Blotches::new(key(5 * RANKS), layer.clump_size, period),
        }
    }

    /// Metres from one square to the next.
    pub fn pitch(&self) -> DVec2 {
        self.grid.pitch
    }

    /// Squares from one repeat to the next.
    pub(super) fn period(&self) -> Option<I64Vec2> {
        self.grid.period
    }

    /// Metres from one place that is tried to the next, on average.
    pub fn spacing(&self) -> DVec2 {
        self.pitch() / f64::from(self.crowding.max(1.0).sqrt())
    }

    /// About the places that are tried in a rectangle of so many metres.
    pub fn count_in(&self, size: DVec2) -> f64 {
        (size / self.spacing()).element_product()
    }

    /// The most places in a square.
    pub(super) fn ranks(&self) -> usize {
        self.keys.len()
    }

    /// The hash that the ids of its things start from.
    pub(super) fn id_prefix(&self) -> Fnv {
        let mut id = Fnv::default();
        id.write(&self.name_hash.to_le_bytes());
        id
    }

    /// The id of a square's place of some rank.
    pub fn id(&self, square: I64Vec2, rank: usize) -> u64 {
        let mut id = self.id_prefix();
        id.write_point(self.grid.wrapped(square));
        if rank > 0 {
            id.write(&(rank as u64).to_le_bytes());
        }
        id.finish()
    }

    pub fn square_at(&self, position: DVec2) -> I64Vec2 {
        (position / self.pitch()).floor().as_i64vec2()
    }

    /// The places of a square that its density may call for, or with `is_brushed`, that a brush may. They keep the
    /// spacing.
    pub fn candidates(&self, square: I64Vec2, is_brushed: bool) -> impl Iterator<Item = Candidate> {
        let (wrapped, spacing) = (self.grid.wrapped(square), f64::from(self.layer.spacing));
        let freedom = (self.pitch() - spacing).max(DVec2::ZERO);
        let wanted = self.crowding * if is_brushed { Self::MAX_GROWTH } else { 1.0 };
        // The earlier darts that a new one must keep away from, and how many places there are so far.
        let (mut obstacles, mut count) = (Vec::new(), 0);
        let darts = (0..self.ranks()).map_while(move |rank| {
            // A dart that misses costs its turn, unless the density itself calls for more than one to a square.
            let turn = if self.crowding > 1.0 { count } else { rank };
            if turn as f32 >= wanted {
                return None;
            }
            let [x, z] = [0, 1].map(|axis| f64::from(self.draw(wrapped, rank, axis)));
            let position =
                (square.as_dvec2() + 0.5) * self.pitch() + (DVec2::new(x, z) - 0.5) * freedom;
            let is_obstacle = |&&(_, is_place): &&(DVec2, bool)| is_place || rank < RANKS;
            let mut earlier = obstacles.iter().filter(is_obstacle);
            let fits = earlier.all(|other| other.0.distance(position) >= spacing);
            if wanted > 1.0 {
                obstacles.push((position, fits));
            }
            count += usize::from(fits);
            Some(fits.then_some(Candidate { position, wrapped, rank, turn }))
        });
        darts.flatten()
    }

    /// Whether a place is used, where brushes multiply the density by `growth`. Without a height, it
    /// says whether it could be.
    pub fn is_chosen(&self, place: Candidate, growth: f32, height: Option<f32>) -> bool {
        let ScatterLayer { clumping, thinning, height: [_, highest], .. } = *self.layer;
        let mut share = saturate(growth * self.crowding - place.turn as f32);
        if clumping > 0.0 {
            share *=
                mix(1.0, ease(0.5 + self.clumps.at(place.position) / Self::CLUMP_EDGE), clumping);
        }
        if let Some(height) = height.filter(|_| thinning > 0.0) {
            share *= saturate((highest - height) / thinning);
        }
        share == 1.0 || self.draw(place.wrapped, place.rank, 4) < share
    }

    pub fn placement(&self, place: Candidate, height: f32, normal: Dir3) -> Placement {
        let Candidate { position, wrapped, rank, .. } = place;
        let [smallest, largest] = self.layer.scale;
        Placement {
            id: self.id(wrapped, rank),
            position: DVec3::new(position.x, height.into(), position.y),
            rotation: self.draw(wrapped, rank, 2) * TAU,
            scale: smallest + (largest - smallest) * self.draw(wrapped, rank, 3),
            normal,
            up: Dir3::new(Vec3::Y.lerp(*normal, self.layer.alignment)).unwrap_or(Dir3::Y),
        }
    }

    /// From 0 to 1.
    fn draw(&self, wrapped: I64Vec2, rank: usize, purpose: usize) -> f32 {
        self.keys[rank][purpose].share(wrapped.x, wrapped.y)
    }
}
