//! The height of the water along each course.

use bevy::math::DVec2;

use super::{Confluence, Courses, Node, SUBDIVISIONS, right_angle};
use crate::{
    error::Cancelled,
    job::Job,
    land::erosion::ErodedLattice,
    land::water::{
        Lakes, RiverPoint, RiverSegment,
        cross_section::{self, BANK_WIDTH, ON_THE_BANK},
        junctions::Tail,
    },
};

/// Where the land beside a river is measured, as a share of the way to the end of its banks.
const SIDE_PROBE: f32 = 0.7;
/// Points whose ground is sampled in one task.
const POINTS_PER_TASK: usize = 1024;

/// All the rivers of a world, twice.
#[derive(Default)]
pub(crate) struct Network {
    pub fine: Vec<RiverSegment>,
    /// One segment for each cell of the eroded grid.
    pub coarse: Vec<RiverSegment>,
    pub(in crate::land::water) tails: Vec<Tail>,
}

/// The rivers of a province of an endless world, and the level at each node.
#[derive(Debug)]
pub(crate) struct Profile {
    courses: Courses,
    levels: Vec<f32>,
}

impl Network {
    /// Takes in the rivers that run over a lattice.
    pub fn gather(&mut self, Profile { courses, levels }: &Profile, lattice: ErodedLattice) {
        let shift = (courses.lattice.corner() - lattice.corner()).as_dvec2() * lattice.cell_size;
        let is_over = |point: DVec2| point.clamp(DVec2::ZERO, lattice.size()) == point;
        let Self { fine, coarse, mut tails } =
            courses.segments(levels, |point| is_over(point + shift));
        tails.iter_mut().flat_map(|tail| &mut tail.points).for_each(|point| *point += shift);
        self.tails.extend(tails);
        self.fine.extend(fine.into_iter().map(|segment| segment.moved(shift)));
        self.coarse.extend(coarse.into_iter().map(|segment| segment.moved(shift)));
    }

    /// Puts each level through a function that rises.
    pub fn finish(&mut self, finished: impl Fn(f32) -> f32) {
        let segments = self.fine.iter_mut().chain(&mut self.coarse);
        for end in segments.flat_map(|segment| &mut segment.ends) {
            (end.level, end.surface) = (finished(end.level), finished(end.surface));
        }
    }
}

impl Courses {
    /// `heights_near` gives the ground before any bed is cut into it. A lake that a river would have to
    /// climb to is lowered.
    pub(crate) async fn network(
        &self,
        heights_near: &(impl Fn(&[DVec2]) -> Vec<f32> + Sync),
        lakes: &mut Lakes,
        (sea_level, rule): (f32, Confluence),
        job: &Job,
    ) -> Result<Network, Cancelled> {
        let grounds = self.grounds(heights_near, job).await?;
        let levels = self.levels(&grounds, &self.floors(lakes, sea_level, 0.0), rule);
        job.pause().await?;
        Ok(self.segments(&levels, |_| true))
    }

    /// The rivers on the floors of their valleys, for ground that has yet to be shaped around them. One that
    /// comes within `berth` metres of a lake has its level. Heights count from the sea.
    pub(crate) fn into_profile(self, lakes: &mut Lakes, berth: f32) -> Profile {
        let grounds: Vec<f32> = self.nodes.iter().map(|node| node.floor).collect();
        let levels = self.levels(&grounds, &self.floors(lakes, 0.0, berth), Confluence::Alongside);
        Profile { levels, courses: self }
    }

    /// Those whose first positions are wanted.
    fn segments(&self, levels: &[f32], is_wanted: impl Fn(DVec2) -> bool) -> Network {
        let (stems, (surfaces, mut tails)) = (self.stems(), self.backwaters(levels));
        tails.retain(|tail| is_wanted(tail.points[0]));
        let is_start =
            |&at: &usize| self.nodes[at].next != at && is_wanted(self.nodes[at].position);
        let segments = |stride: usize| {
            let segment = |at| self.segment(at, at + stride - 1, [levels, &surfaces, &stems]);
            (0..self.nodes.len()).step_by(stride).filter(is_start).map(segment).collect()
        };
        Network { fine: segments(1), coarse: segments(SUBDIVISIONS), tails }
    }

    /// The lowest ground at each node. The land on either side counts too, or a river on a slope would
    /// run on a dyke.
    async fn grounds(
        &self,
        heights_near: &(impl Fn(&[DVec2]) -> Vec<f32> + Sync),
        job: &Job,
    ) -> Result<Vec<f32>, Cancelled> {
        let mut grounds = vec![0.0; self.nodes.len()];
        job.for_each_pausing(grounds.chunks_mut(POINTS_PER_TASK).enumerate(), |(task, grounds)| {
            let probes = (task * POINTS_PER_TASK..).take(grounds.len()).flat_map(|index| {
                let Node { position, half_width, .. } = self.nodes[index];
                let distance = SIDE_PROBE * cross_section::radius(self.lattice, half_width);
                let aside = (self.across(index) * distance).as_dvec2();
                [position, position + aside, position - aside]
            });
            let heights = heights_near(&probes.collect::<Vec<_>>());
            for (ground, [middle, left, right]) in grounds.iter_mut().zip(heights.as_chunks().0) {
                *ground = middle.min(*left).min(*right);
            }
        })
        .await?;
        Ok(grounds)
    }

    /// For each node, the level of the next lake that its water touches, or else of the sea.
    fn floors(&self, lakes: &mut Lakes, sea_level: f32, berth: f32) -> Vec<f32> {
        let beside = |node: &Node| lakes.near(node.position, BANK_WIDTH * node.half_width + berth);
        let beside: Vec<Option<usize>> = self.nodes.iter().map(beside).collect();
        // A lake may lie by several rivers, so lowering it for one can call for more.
        let mut has_lowered = true;
        while std::mem::take(&mut has_lowered) {
            let mut ceilings = vec![f32::INFINITY; self.nodes.len()];
            for (index, node) in self.nodes.iter().enumerate() {
                if let Some(lake) = beside[index] {
                    has_lowered |= lakes.lower(lake, ceilings[index]);
                    ceilings[index] = lakes.level(lake);
                }
                ceilings[node.next] = ceilings[node.next].min(ceilings[index]);
            }
        }
        let mut floors = vec![sea_level; self.nodes.len()];
        for (index, node) in self.nodes.iter().enumerate().rev() {
            let lake = beside[index].filter(|_| !node.in_sea);
            floors[index] = lake.map_or(floors[node.next], |lake| lakes.level(lake));
        }
        floors
    }

    /// The height of the water at each node: just under the ground, and never rising.
    fn levels(&self, grounds: &[f32], floors: &[f32], rule: Confluence) -> Vec<f32> {
        let freeboard = cross_section::freeboard(self.lattice);
        let mut levels: Vec<f32> = grounds.iter().map(|ground| ground - freeboard).collect();
        for (index, node) in self.nodes.iter().enumerate() {
            levels[index] =
                if node.in_sea { floors[index] } else { levels[index].max(floors[index]) };
            levels[node.next] = levels[node.next].min(levels[index]);
        }
        self.join(rule, &mut levels, floors);
        levels
    }

    /// From the node `first` to the one after `last`.
    fn segment(
        &self,
        first: usize,
        last: usize,
        [levels, surfaces, stems]: [&[f32]; 3],
    ) -> RiverSegment {
        let freeboard = cross_section::freeboard(self.lattice);
        let point = |index: usize| {
            let Node { position, half_width, catchment, .. } = self.nodes[index];
            RiverPoint {
                catchment,
                position,
                level: levels[index],
                surface: surfaces[index],
                stem: stems[index],
                to_bank: half_width * ON_THE_BANK,
                depth: cross_section::depth(freeboard, half_width),
                across: self.across(index),
            }
        };
        let next = self.nodes[last].next;
        let (start, way) = (point(first), self.between(first, next));
        let (level, surface) = (levels[next], surfaces[next]);
        let end = match self.nodes[next].main == last {
            true => point(next),
            false => RiverPoint { level, surface, across: right_angle(way), ..start },
        };
        RiverSegment { ends: [start, RiverPoint { position: start.position + way, ..end }] }
    }
}
