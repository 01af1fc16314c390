//! A spatial hash from the patches of a world to the features that cover them.
//!
//! A *patch* is a tile of edits, or a whole repeat of a wrapping world that is smaller than a tile.

use std::{collections::BTreeSet, sync::Arc};

use bevy::math::{DVec2, I64Vec2, Vec3Swizzles};

use super::FeatureId;
use crate::{
    land::{
        edit::{TILE_SIDE, WorldResolution},
        road::Station,
        shared_map::SharedMap,
    },
    lattice::{LatticeRect, SampleWindow, between, overlap},
};

/// The first sample of a patch, within the first repeat of a wrapping world.
pub(crate) type PatchKey = [i64; 2];

/// How a world is divided into patches.
#[derive(Clone, Copy)]
pub(crate) struct PatchGrid {
    pub cell_size: DVec2,
    period: Option<I64Vec2>,
    /// The samples along a patch's sides.
    side: I64Vec2,
    /// The first and the last sample that have ground.
    limits: LatticeRect,
}

impl PatchGrid {
    pub fn new(WorldResolution { extent, cell_size }: WorldResolution) -> Self {
        let (period, side) = (extent.period(), I64Vec2::splat(TILE_SIDE));
        let side = period.map_or(side, |period| period.min(side));
        Self { cell_size, period, side, limits: extent.limits() }
    }

    /// The key of the patch that holds a sample.
    pub fn key(self, point: I64Vec2) -> PatchKey {
        (self.period.map_or(point, |period| point & (period - 1)) & -self.side).to_array()
    }

    /// The sample at the lowest corner of the cell under a position in world metres.
    pub fn sample_under(self, position: DVec2) -> I64Vec2 {
        (position / self.cell_size).floor().as_i64vec2().clamp(self.limits[0], self.limits[1])
    }

    /// The first sample of each patch that a rectangle of samples overlaps, without wrapping.
    pub fn patches_in(self, [first, last]: LatticeRect) -> impl Iterator<Item = I64Vec2> {
        let corners = [first.max(self.limits[0]), last.min(self.limits[1])];
        between(corners.map(|corner| corner.div_euclid(self.side))).map(move |at| at * self.side)
    }

    /// The first sample of each patch within `reach` metres of any station, sorted.
    pub fn patches_by(self, stations: &[Station], reach: f64) -> Vec<[i64; 2]> {
        let reach = reach + 2.0 * self.cell_size;
        let around =
            |it: &Station| self.samples_in([it.position.xz() - reach, it.position.xz() + reach]);
        self.patches_over(stations.iter().map(around).collect())
    }

    /// The first sample of each patch that any of the rectangles overlaps, sorted.
    pub fn patches_over(self, mut areas: Vec<LatticeRect>) -> Vec<[i64; 2]> {
        areas.dedup_by_key(|area| area.map(|corner| corner & -self.side));
        let patches = areas.into_iter().flat_map(|area| self.patches_in(area));
        let mut patches: Vec<_> = patches.map(|first| first.to_array()).collect();
        patches.sort_unstable();
        patches.dedup();
        patches
    }

    /// The first sample of each covered patch that a rectangle overlaps, in every repeat within it.
    fn covered_in(self, index: &PatchIndex, area: LatticeRect) -> Vec<I64Vec2> {
        let in_repeats = |key: PatchKey| {
            let (first, period) = (I64Vec2::from(key), self.period.unwrap_or_default());
            let repeats = self.period.map_or([I64Vec2::ZERO; 2], |period| {
                [area[0] - first - self.side + period, area[1] - first]
                    .map(|it| it.div_euclid(period))
            });
            between(repeats).map(move |repeat| first + repeat * period)
        };
        index.keys_in(area, self).into_iter().flat_map(in_repeats).collect()
    }

    /// Whether a sample is the first of a patch.
    pub fn starts_patch(self, point: I64Vec2) -> bool {
        point.clamp(self.limits[0], self.limits[1]) & -self.side == point
    }

    /// Whether a rectangle of samples holds a sample, in any repeat of a wrapping world.
    pub fn holds(self, area: LatticeRect, point: I64Vec2) -> bool {
        overlap([point; 2], area, self.period)
    }

    /// Moves a position in world metres to the repeat of a wrapping world in which its patch starts
    /// at `first`.
    pub fn in_repeat_of(self, position: DVec2, first: I64Vec2) -> DVec2 {
        position + (first - (self.sample_under(position) & -self.side)).as_dvec2() * self.cell_size
    }

    /// The samples in and around a rectangle in world metres.
    pub fn samples_in(self, [min, max]: [DVec2; 2]) -> LatticeRect {
        [(min / self.cell_size).floor().as_i64vec2(), (max / self.cell_size).ceil().as_i64vec2()]
    }

    /// The samples of the patch that starts at `first`, clipped to the world.
    pub fn window(self, first: I64Vec2) -> SampleWindow {
        SampleWindow::spanning(first, (first + self.side - 1).min(self.limits[1]), 0)
    }
}

/// One feature's presence on one patch.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct PatchCover {
    pub id: FeatureId,
    /// The patch's first sample, in the repeat of a wrapping world where the feature covers it.
    pub first: I64Vec2,
}

/// The features that cover each patch, from the bottom to the top.
#[derive(Clone, Default)]
pub(crate) struct PatchIndex(SharedMap<PatchKey, Arc<[PatchCover]>>);

impl PatchIndex {
    pub fn at(&self, key: PatchKey) -> &[PatchCover] {
        self.0.get(key).map_or(&[], |covers| covers)
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn is_empty(&self) -> bool {
        self.0.len() == 0
    }

    pub fn set(&mut self, key: PatchKey, covers: Vec<PatchCover>) {
        self.0.set(key, (!covers.is_empty()).then(|| covers.into()));
    }

    pub fn keys(&self) -> Vec<PatchKey> {
        self.0.sorted().into_iter().map(|(key, _)| key).collect()
    }

    /// The sorted keys of the covered patches that a rectangle of samples overlaps, in any repeat.
    pub fn keys_in(&self, area: LatticeRect, grid: PatchGrid) -> Vec<PatchKey> {
        let patches = ((area[1] - area[0]) / grid.side + 2).as_dvec2().element_product();
        if patches > self.0.len() as f64 {
            let rect = |key: PatchKey| grid.window(key.into()).rect();
            let keys = self.keys().into_iter();
            return keys.filter(|&key| overlap(rect(key), area, grid.period)).collect();
        }
        let keys = grid.patches_in(area).map(|first| grid.key(first));
        let mut keys: Vec<_> = keys.filter(|&key| !self.at(key).is_empty()).collect();
        keys.sort_unstable();
        keys.dedup();
        keys
    }

    /// The features that cover a rectangle of samples, once for each repeat of a wrapping world in
    /// it. Each has the samples to add to a point there to reach the feature's own repeat.
    pub fn repeats_in(&self, area: LatticeRect, grid: PatchGrid) -> Vec<(FeatureId, I64Vec2)> {
        let mut repeats = BTreeSet::new();
        for first in grid.covered_in(self, area) {
            let covers = self.at(grid.key(first)).iter();
            repeats.extend(covers.map(|cover| (cover.id, (cover.first - first).to_array())));
        }
        repeats.into_iter().map(|(id, shift)| (id, shift.into())).collect()
    }

    /// The features that cover the patch under a position in world metres, each with that position
    /// in the feature's own repeat of a wrapping world.
    pub fn near(
        &self,
        position: DVec2,
        grid: PatchGrid,
    ) -> impl DoubleEndedIterator<Item = (FeatureId, DVec2)> {
        let covers = self.at(grid.key(grid.sample_under(position))).iter();
        covers.map(move |cover| (cover.id, grid.in_repeat_of(position, cover.first)))
    }
}
