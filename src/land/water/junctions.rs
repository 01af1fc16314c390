//! Makes the water drain where two rivers meet.
//!
//! The beds there have dips and ridges, which are a part of the heights and must stay. So the finest samples around each
//! junction get a priority flood from where the water leaves. It fills each dip to its spill point, and gives each sample a
//! way out that never rises. A current that would lead up a ridge takes that way instead.
//!
//! A junction is worked out as a whole when it is first read, so it is the same in every window.

use std::{cmp::Reverse, collections::BinaryHeap, sync::OnceLock};

use bevy::math::{DVec2, FloatOrd, I64Vec2, Vec2};

use super::{Current, channels::Channels};
use crate::{
    land::erosion::ErodedLattice,
    lattice::{Area, SampleWindow, Spot, overlap},
};

/// The most samples along a side of one junction. A larger one, as in a world of tiny cells, is left as it is.
const MAX_SIDE: i64 = 320;
/// Samples by which a filled dip's level runs on into the bank.
const SHORE: u32 = 2;
/// Samples around the tails that are read with them.
const MARGIN: i64 = SHORE as i64 + 1;
/// Metres of water from which a sample is a part of the channel.
const LEAST_DEPTH: f32 = 0.02;
/// Metres of water in which a way counts twice.
const SHALLOW: f32 = 1.0;
/// Metres within which levels differ only by rounding.
const ROUNDING: f32 = 0.002;
/// The X and Z steps to the 8 neighbours of a sample. Their order breaks ties where a junction's
/// filled level spreads into the bank, so it must not change.
pub(crate) const NEIGHBOURS: [[i64; 2]; 8] =
    [[1, 0], [1, 1], [0, 1], [-1, 1], [-1, 0], [-1, -1], [0, -1], [1, -1]];

/// A river at one sample, as it is drawn and queried.
#[derive(Clone, Copy, Debug)]
pub(crate) struct RiverSurface {
    /// Minus infinity away from rivers.
    pub level: f32,
    /// The unit vector that the current takes, where that is not the river's own way.
    pub detour: Option<Vec2>,
}

impl RiverSurface {
    pub const NONE: Self = Self { level: f32::NEG_INFINITY, detour: None };
}

/// The last of a tributary, from where it meets a larger river back to where it leaves that river's banks.
#[derive(Debug)]
pub(super) struct Tail {
    /// In metres.
    pub points: Vec<DVec2>,
    /// Metres from those within which the two rivers overlap.
    pub reach: f32,
}

impl Tail {
    fn covers(&self, position: DVec2) -> bool {
        self.points.array_windows().any(|&[from, to]| {
            let along = (position - from).dot(to - from) / from.distance_squared(to).max(1e-12);
            position.distance(from.lerp(to, along.clamp(0.0, 1.0))) <= self.reach.into()
        })
    }
}

#[derive(Debug)]
struct Junction {
    tails: Vec<Tail>,
    /// The samples around them.
    area: Area,
    /// The samples that draining it changes.
    changes: OnceLock<Vec<(I64Vec2, RiverSurface)>>,
}

#[derive(Debug)]
pub(super) struct Junctions {
    lattice: ErodedLattice,
    all: Vec<Junction>,
}

fn is_small([first, last]: Area) -> bool {
    (last - first).max_element() < MAX_SIDE
}

impl Junctions {
    pub fn new(lattice: ErodedLattice, tails: Vec<Tail>) -> Self {
        let junction = |mut tail: Tail| {
            tail.reach += 2.0 * lattice.cell_size.max_element() as f32;
            let [min, max] = [DVec2::min, DVec2::max]
                .map(|pick| tail.points.iter().copied().fold(tail.points[0], pick));
            let [first, last] = [min - f64::from(tail.reach), max + f64::from(tail.reach)]
                .map(|corner| corner / lattice.cell_size);
            let area = [first.floor().as_i64vec2() - MARGIN, last.ceil().as_i64vec2() + MARGIN];
            Junction { tails: vec![tail], area, changes: OnceLock::new() }
        };
        let mut single: Vec<_> =
            tails.into_iter().map(junction).filter(|it| is_small(it.area)).collect();
        single.sort_by_key(|it| it.area[0].y);
        // Junctions that overlap are drained as one, or their currents could lead into each other.
        let mut all: Vec<Junction> = Vec::new();
        for mut own in single {
            let joined =
                |other: &Junction| [own.area[0].min(other.area[0]), own.area[1].max(other.area[1])];
            let mut near =
                all.iter_mut().rev().take_while(|other| own.area[0].y - other.area[0].y < MAX_SIDE);
            match near.find(|other| overlap(other.area, own.area, None) && is_small(joined(other)))
            {
                Some(other) => {
                    other.area = joined(other);
                    other.tails.append(&mut own.tails);
                }
                None => all.push(own),
            }
        }
        Self { lattice, all }
    }

    /// Drains the junctions on a window of the finest samples.
    pub fn drain(&self, channels: &Channels, window: SampleWindow, out: &mut [RiverSurface]) {
        let (period, area) = (self.lattice.extent.period(), [window.origin, window.last()]);
        for junction in self.all.iter().filter(|it| overlap(it.area, area, period)) {
            let drain = || Basin::new(junction, channels, self.lattice).drained();
            for &(point, new) in junction.changes.get_or_init(drain) {
                let offset = point - window.origin;
                let first = period.map_or(offset, |period| offset.rem_euclid(period));
                // A window may hold several repeats of a small world.
                let places = |axis: usize| {
                    let step = period.map_or(usize::MAX, |period| period[axis] as usize);
                    (first[axis] as usize..window.size[axis] as usize).step_by(step)
                };
                for index in places(1).flat_map(|z| places(0).map(move |x| z * window.width() + x))
                {
                    out[index].level = out[index].level.max(new.level);
                    out[index].detour = new.detour.or(out[index].detour);
                }
            }
        }
    }
}

/// The samples around one junction, row by row.
struct Basin {
    window: SampleWindow,
    cell_size: Vec2,
    levels: Vec<f32>,
    depths: Vec<f32>,
    /// The unit vector of the river's own current.
    ways: Vec<Vec2>,
    /// Whether each is in the channel, and where the rivers overlap. None is near the window's border.
    is_inside: Vec<bool>,
}

impl Basin {
    fn new(junction: &Junction, channels: &Channels, lattice: ErodedLattice) -> Self {
        let window = SampleWindow::spanning(junction.area[0], junction.area[1], 0);
        let ((levels, depths), mut currents) =
            (channels.surface(window), vec![Current::default(); window.samples()]);
        channels.fill_currents(window, &mut currents);
        let is_inside = |(point, &depth): (I64Vec2, &f32)| {
            let position = point.as_dvec2() * lattice.cell_size;
            depth > LEAST_DEPTH && junction.tails.iter().any(|tail| tail.covers(position))
        };
        let is_inside = window.points().zip(&depths).map(is_inside).collect();
        let ways = currents.iter().map(|current| current.velocity.normalize_or_zero()).collect();
        Self { window, cell_size: lattice.cell_size.as_vec2(), levels, depths, ways, is_inside }
    }

    /// Each neighbour of a sample, and the metres to it along X and Z.
    fn around(&self, index: usize) -> [(usize, Vec2); 8] {
        NEIGHBOURS.map(|[x, z]| {
            let next = index.wrapping_add_signed((z * i64::from(self.window.size.x) + x) as isize);
            (next, I64Vec2::new(x, z).as_vec2() * self.cell_size)
        })
    }

    /// The samples of the junction that the rivers' own currents carry what floats past, from one of them and out of the
    /// window. It gives `None` if that way climbs, runs aground or ends.
    fn trace(&self, index: usize) -> Option<Vec<usize>> {
        /// The share of a point from which a sample has a say in its current.
        const SAY: f64 = 0.1;
        let (width, end) = (self.window.width(), (self.window.size - 1).as_dvec2());
        let mut place = DVec2::new((index % width) as f64, (index / width) as f64);
        let (mut lowest, mut passed) = (f64::from(self.levels[index]), Vec::new());
        for _ in 0..6 * self.window.size.max_element() {
            if place.cmplt(DVec2::ZERO).any() || place.cmpge(end).any() {
                return Some(passed);
            }
            let spot = Spot::new(place.y as usize * width + place.x as usize, width, place.fract());
            let (level, count) = (spot.interpolate(&self.levels), passed.len());
            let corners = (0..3).filter(|&i| spot.weights[i] > SAY).map(|i| spot.corners[i]);
            passed.extend(corners.filter(|&corner| self.is_inside[corner]));
            let is_afloat = spot.interpolate(&self.depths) > LEAST_DEPTH.into();
            if passed.len() > count && !(is_afloat && level <= lowest + f64::from(ROUNDING)) {
                return None;
            }
            lowest = if level.is_finite() { lowest.min(level) } else { lowest };
            let way: Vec2 =
                (0..3).map(|i| self.ways[spot.corners[i]] * spot.weights[i] as f32).sum();
            place += 0.5 * (way / self.cell_size).try_normalize()?.as_dvec2();
        }
        None
    }

    /// The samples that drain as they are, past none that does not.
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

    /// The highest of some levels on the step from a sample to a neighbour, its start aside. A step along X and Z at once
    /// crosses the edge that cuts its cell.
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

    /// Dijkstra's search from the outlets. `extend` gives the cost of a sample from that of its neighbour, if there is a way.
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

    /// The samples that get another level or another current.
    fn drained(self) -> Vec<(I64Vec2, RiverSurface)> {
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

        // Shallow water counts as a longer way, which keeps what floats off the banks.
        let depth = |index: usize| self.depths[index] + filled[index] - self.levels[index];
        let lengthen = |length: f32, lower, upper, step: Vec2| {
            (self.sill(&filled, upper, lower) <= filled[upper] + ROUNDING)
                .then(|| length + step.length() * (1.0 + SHALLOW / depth(upper)))
        };
        let routes = self.search(&outlets, |_| 0.0, lengthen);
        let change = |(index, point): (usize, I64Vec2)| {
            let (level, detour) = (filled[index], routes[index].1.try_normalize());
            let is_changed = detour.is_some() || level != self.levels[index];
            is_changed.then_some((point, RiverSurface { level, detour }))
        };
        self.window.points().enumerate().filter_map(change).collect()
    }
}
