//! Makes the water surface drain downhill where two rivers meet.
//!
//! The beds at a junction have dips and ridges, which are a part of the heights and must stay. So
//! the finest samples around each junction get a priority flood, starting from where the water
//! leaves. The flood fills each dip to its spill point, and gives each sample a way out that never
//! rises. A current that would lead up a ridge takes that way instead.
//!
//! A junction is computed as a whole when it is first read, so it is the same in every window.

use std::{cmp::Reverse, collections::BinaryHeap, sync::OnceLock};

use bevy::math::{DVec2, FloatOrd, I64Vec2, Vec2};

use super::{RiverCurrent, channels::RiverChannelIndex};
use crate::{
    land::erosion::ErosionDomain,
    lattice::{LatticeRect, NEIGHBOURS, SampleWindow, TrianglePoint, overlap, union},
};

/// The most samples along a side of one junction. A larger junction, as in a world of tiny cells,
/// is left unchanged.
const MAX_SIDE: i64 = 320;
/// How many samples the water level of a filled dip is extended into the bank.
const SHORE: u32 = 2;
/// The border, in samples, that is read around the mouths of a junction's tributaries.
const MARGIN: i64 = SHORE as i64 + 1;
/// The water depth, in metres, above which a sample counts as part of the channel.
const LEAST_DEPTH: f32 = 0.02;
/// The water depth, in metres, at which a step of a detour costs twice its length.
const SHALLOW: f32 = 1.0;
/// The tolerance, in metres, within which two water levels count as equal.
const ROUNDING: f32 = 0.002;

/// A river's surface at one sample, as it is drawn and queried.
#[derive(Clone, Copy, Debug)]
pub(crate) struct RiverSurfaceSample {
    /// The water level in metres, or minus infinity away from rivers.
    pub level: f32,
    /// The current's direction as a unit vector, where a junction diverts it from the river's own
    /// direction.
    pub detour: Option<Vec2>,
}

impl RiverSurfaceSample {
    pub const NONE: Self = Self { level: f32::NEG_INFINITY, detour: None };
}

/// The last stretch of a tributary, from where it meets a larger river back to where it leaves that
/// river's banks.
pub(super) struct TributaryEndStretch {
    /// The stretch's centre line, in metres.
    pub points: Vec<DVec2>,
    /// The distance from the centre line within which the two rivers overlap, in metres.
    pub reach: f32,
}

impl TributaryEndStretch {
    fn covers(&self, position: DVec2) -> bool {
        self.points.array_windows().any(|&[from, to]| {
            let along = (position - from).dot(to - from) / from.distance_squared(to).max(1e-12);
            position.distance(from.lerp(to, along.clamp(0.0, 1.0))) <= self.reach.into()
        })
    }
}

/// One or more tributary mouths that lie so close together that they are drained as one.
struct RiverJunction {
    mouths: Vec<TributaryEndStretch>,
    /// The bounding rectangle of the tributary mouths, in finest samples.
    area: LatticeRect,
    /// The samples whose level or current the priority flood changes, computed on first use.
    changes: OnceLock<Vec<(I64Vec2, RiverSurfaceSample)>>,
}

/// Every river junction of a world.
pub(super) struct RiverJunctions {
    lattice: ErosionDomain,
    all: Vec<RiverJunction>,
}

fn is_small([first, last]: LatticeRect) -> bool {
    (last - first).max_element() < MAX_SIDE
}

impl RiverJunctions {
    pub fn new(lattice: ErosionDomain, mouths: Vec<TributaryEndStretch>) -> Self {
        let junction = |mut mouth: TributaryEndStretch| {
            mouth.reach += 2.0 * lattice.cell_size.max_element() as f32;
            let [min, max] = [DVec2::min, DVec2::max]
                .map(|pick| mouth.points.iter().copied().fold(mouth.points[0], pick));
            let [first, last] = [min - f64::from(mouth.reach), max + f64::from(mouth.reach)]
                .map(|corner| corner / lattice.cell_size);
            let area = [first.floor().as_i64vec2() - MARGIN, last.ceil().as_i64vec2() + MARGIN];
            RiverJunction { mouths: vec![mouth], area, changes: OnceLock::new() }
        };
        let mut single: Vec<_> =
            mouths.into_iter().map(junction).filter(|it| is_small(it.area)).collect();
        single.sort_by_key(|it| it.area[0].y);
        // Junctions that overlap are drained as one, or their currents could lead into each other.
        let mut all: Vec<RiverJunction> = Vec::new();
        for mut own in single {
            let mut near =
                all.iter_mut().rev().take_while(|other| own.area[0].y - other.area[0].y < MAX_SIDE);
            match near
                .find(|it| overlap(it.area, own.area, None) && is_small(union(own.area, it.area)))
            {
                Some(other) => {
                    other.area = union(own.area, other.area);
                    other.mouths.append(&mut own.mouths);
                }
                None => all.push(own),
            }
        }
        Self { lattice, all }
    }

    /// Applies the corrected levels and currents of every junction that overlaps a window of the
    /// finest samples.
    pub fn drain(
        &self,
        channels: &RiverChannelIndex,
        window: SampleWindow,
        out: &mut [RiverSurfaceSample],
    ) {
        let (period, area) = (self.lattice.extent.period(), window.rect());
        for junction in self.all.iter().filter(|it| overlap(it.area, area, period)) {
            let drain = || JunctionWaterGrid::new(junction, channels, self.lattice).drained();
            for &(point, new) in junction.changes.get_or_init(drain) {
                let offset = point - window.origin;
                let first = period.map_or(offset, |period| offset.rem_euclid(period));
                // A window may hold several repeats of a small world.
                let places = |axis: usize| {
                    let step = period.map_or(usize::MAX, |period| period[axis] as usize);
                    (first[axis] as usize..window.size[axis] as usize).step_by(step)
                };
                let row = |z| places(0).map(move |x| z * window.width() + x);
                for index in places(1).flat_map(row) {
                    out[index].level = out[index].level.max(new.level);
                    out[index].detour = new.detour.or(out[index].detour);
                }
            }
        }
    }
}

/// The water levels, depths and currents of the samples around one junction, row by row.
struct JunctionWaterGrid {
    window: SampleWindow,
    cell_size: Vec2,
    levels: Vec<f32>,
    depths: Vec<f32>,
    /// The direction of the river's uncorrected current at each sample, as a unit vector.
    directions: Vec<Vec2>,
    /// Whether each sample is both under water and where the rivers overlap. No such sample is near
    /// the window's border.
    is_inside: Vec<bool>,
}

impl JunctionWaterGrid {
    fn new(junction: &RiverJunction, channels: &RiverChannelIndex, lattice: ErosionDomain) -> Self {
        let window = SampleWindow::spanning(junction.area[0], junction.area[1], 0);
        let ((levels, depths), mut currents) =
            (channels.surface(window), vec![RiverCurrent::default(); window.samples()]);
        channels.fill_currents(window, &mut currents);
        let is_inside = |(point, &depth): (I64Vec2, &f32)| {
            let position = point.as_dvec2() * lattice.cell_size;
            depth > LEAST_DEPTH && junction.mouths.iter().any(|mouth| mouth.covers(position))
        };
        let is_inside = window.points().zip(&depths).map(is_inside).collect();
        let directions = currents.iter().map(|it| it.velocity.normalize_or_zero()).collect();
        let cell_size = lattice.cell_size.as_vec2();
        Self { window, cell_size, levels, depths, directions, is_inside }
    }

    /// The index of each neighbour of a sample, and the offset to that neighbour in metres.
    fn around(&self, index: usize) -> [(usize, Vec2); 8] {
        NEIGHBOURS.map(|[x, z]| {
            let next = index.wrapping_add_signed((z * i64::from(self.window.size.x) + x) as isize);
            (next, I64Vec2::new(x, z).as_vec2() * self.cell_size)
        })
    }

    /// Follows the uncorrected current from a sample until it leaves the window, as a floating
    /// object would, and returns the junction's samples that it passes. `None` if the path climbs,
    /// runs aground or stalls.
    fn trace(&self, index: usize) -> Option<Vec<usize>> {
        /// The interpolation weight above which a sample counts as passed by the path.
        const MIN_WEIGHT: f64 = 0.1;
        let (width, end) = (self.window.width(), (self.window.size - 1).as_dvec2());
        let mut place = DVec2::new((index % width) as f64, (index / width) as f64);
        let (mut lowest, mut passed) = (f64::from(self.levels[index]), Vec::new());
        for _ in 0..6 * self.window.size.max_element() {
            if place.cmplt(DVec2::ZERO).any() || place.cmpge(end).any() {
                return Some(passed);
            }
            let spot = TrianglePoint::new(
                place.y as usize * width + place.x as usize,
                width,
                place.fract(),
            );
            let (level, count) = (spot.interpolate(&self.levels), passed.len());
            let corners = (0..3).filter(|&i| spot.weights[i] > MIN_WEIGHT).map(|i| spot.corners[i]);
            passed.extend(corners.filter(|&corner| self.is_inside[corner]));
            let is_afloat = spot.interpolate(&self.depths) > LEAST_DEPTH.into();
            if passed.len() > count && !(is_afloat && level <= lowest + f64::from(ROUNDING)) {
                return None;
            }
            lowest = if level.is_finite() { lowest.min(level) } else { lowest };
            let way: Vec2 =
                (0..3).map(|i| self.directions[spot.corners[i]] * spot.weights[i] as f32).sum();
            place += 0.5 * (way / self.cell_size).try_normalize()?.as_dvec2();
        }
        None
    }

    /// The samples whose uncorrected current already drains, passing only samples that drain too.
    /// The priority flood starts from them.
    fn outlets(&self) -> Vec<usize> {
        let mut traces: Vec<_> =
            self.inside().filter_map(|index| Some((index, self.trace(index)?))).collect();
        loop {
            let (count, mut drains) = (traces.len(), vec![false; self.levels.len()]);
            traces.iter().for_each(|&(index, _)| drains[index] = true);
            traces.retain(|(_, passed)| passed.iter().all(|&index| drains[index]));
            if traces.len() == count {
                return traces.into_iter().map(|(index, _)| index).collect();
            }
        }
    }

    /// The highest of `levels` on the step from a sample to a neighbour, not counting the start. A
    /// diagonal step may cross the edge that splits its cell into triangles, and that edge counts
    /// too.
    fn sill(&self, levels: &[f32], from: usize, to: usize) -> f32 {
        let (first, width) = (from.min(to), self.window.width());
        match from.abs_diff(to) == width + 1 {
            true => levels[to].max(levels[first + 1].midpoint(levels[first + width])),
            false => levels[to],
        }
    }

    fn inside(&self) -> impl Iterator<Item = usize> {
        (0..self.levels.len()).filter(|&index| self.is_inside[index])
    }

    /// Dijkstra's search from the `outlets`, which returns each sample's cost and its step towards
    /// an outlet. `start` gives an outlet's cost. `extend(cost, from, to, step)` gives the cost of
    /// reaching a neighbour, or `None` if the step is barred.
    fn search(
        &self,
        outlets: &[usize],
        start: impl Fn(usize) -> f32,
        extend: impl Fn(f32, usize, usize, Vec2) -> Option<f32>,
    ) -> Vec<(f32, Vec2)> {
        let mut best = vec![(f32::INFINITY, Vec2::ZERO); self.levels.len()];
        outlets.iter().for_each(|&index| best[index].0 = start(index));
        let mut front: BinaryHeap<_> =
            outlets.iter().map(|&index| Reverse((FloatOrd(best[index].0), index))).collect();
        while let Some(Reverse((FloatOrd(cost), index))) = front.pop() {
            for (next, step) in self.around(index) {
                if self.is_inside[next]
                    && let Some(cost) = extend(cost, index, next, step)
                    && cost < best[next].0
                {
                    best[next] = (cost, -step);
                    front.push(Reverse((FloatOrd(cost), next)));
                }
            }
        }
        best
    }

    /// Runs the priority flood, and returns the samples that get a new water level or a new
    /// current.
    fn drained(self) -> Vec<(I64Vec2, RiverSurfaceSample)> {
        let outlets = self.outlets();
        let spill = |spill: f32, from, to, _| Some(spill.max(self.sill(&self.levels, from, to)));
        let spills = self.search(&outlets, |index| self.levels[index], spill);
        let mut filled = self.levels.clone();
        let is_dip =
            |&index: &usize| spills[index].0.is_finite() && spills[index].0 > self.levels[index];
        let mut raised: Vec<usize> = self.inside().filter(is_dip).collect();
        raised.iter().for_each(|&index| filled[index] = spills[index].0);
        for _ in 0..SHORE {
            for index in std::mem::take(&mut raised) {
                for (next, _) in self.around(index) {
                    let is_bank = self.depths[next] <= LEAST_DEPTH;
                    if is_bank && (f32::MIN..filled[index]).contains(&filled[next]) {
                        filled[next] = filled[index];
                        raised.push(next);
                    }
                }
            }
        }

        // Shallow water costs more than deep water, which keeps floating objects off the banks.
        let depth = |index: usize| self.depths[index] + filled[index] - self.levels[index];
        let lengthen = |length: f32, lower, upper, step: Vec2| {
            (self.sill(&filled, upper, lower) <= filled[upper] + ROUNDING)
                .then(|| length + step.length() * (1.0 + SHALLOW / depth(upper)))
        };
        let routes = self.search(&outlets, |_| 0.0, lengthen);
        let change = |(index, point): (usize, I64Vec2)| {
            let (level, detour) = (filled[index], routes[index].1.try_normalize());
            let is_changed = detour.is_some() || level != self.levels[index];
            is_changed.then_some((point, RiverSurfaceSample { level, detour }))
        };
        self.window.points().enumerate().filter_map(change).collect()
    }
}
