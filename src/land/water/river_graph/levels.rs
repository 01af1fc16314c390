//! Assigns each node of the river graph a water level that never rises downstream, and turns the
//! graph into segments.

use bevy::math::DVec2;

use super::{ConfluenceRule, RiverGraph, RiverNode, SUBDIVISIONS, right_angle};
use crate::{
    error::Cancelled,
    job::Job,
    land::erosion::ErosionDomain,
    land::water::{
        LakeIndex, RiverPoint, RiverSegment,
        cross_section::{self, BANK_WIDTH, ON_THE_BANK},
        junctions::TributaryEndStretch,
    },
};

/// Where the ground on each side of a river is sampled, as a fraction of the distance at which the
/// banks have blended into the land.
const SIDE_PROBE: f32 = 0.7;
/// The number of river nodes whose ground is sampled in one parallel task.
const POINTS_PER_TASK: usize = 1024;

/// All the river segments of a world at two levels of detail, and the stretches where tributaries
/// overlap larger rivers.
#[derive(Default)]
pub(crate) struct RiverSegmentLods {
    pub fine: Vec<RiverSegment>,
    /// The lower level of detail, with one segment for each cell of the eroded grid.
    pub coarse: Vec<RiverSegment>,
    pub(in crate::land::water) mouths: Vec<TributaryEndStretch>,
}

/// The river graph of one drainage region of an endless world, with the water level at each node.
pub(crate) struct RiverProfiles {
    graph: RiverGraph,
    levels: Vec<f32>,
}

impl RiverSegmentLods {
    /// Adds those rivers of a region of an endless world that run over `lattice`, moved into the
    /// lattice's coordinates.
    pub fn gather(&mut self, region: &RiverProfiles, lattice: ErosionDomain) {
        let RiverProfiles { graph, levels } = region;
        let shift = (graph.lattice.corner() - lattice.corner()).as_dvec2() * lattice.cell_size;
        let is_over = |point: DVec2| point.clamp(DVec2::ZERO, lattice.size()) == point;
        let Self { fine, coarse, mut mouths } =
            graph.segments(levels, &|point| is_over(point + shift));
        mouths.iter_mut().flat_map(|mouth| &mut mouth.points).for_each(|point| *point += shift);
        self.mouths.extend(mouths);
        self.fine.extend(fine.into_iter().map(|segment| segment.moved(shift)));
        self.coarse.extend(coarse.into_iter().map(|segment| segment.moved(shift)));
    }

    /// Maps every water level through `finished`, which must be an increasing function so that
    /// rivers still run downhill.
    pub fn finish(&mut self, finished: impl Fn(f32) -> f32) {
        let segments = self.fine.iter_mut().chain(&mut self.coarse);
        for end in segments.flat_map(|segment| &mut segment.ends) {
            (end.level, end.surface) = (finished(end.level), finished(end.surface));
        }
    }
}

impl RiverGraph {
    /// Computes the rivers' water levels and returns their segments. `heights_near` gives the
    /// ground before any bed is carved. A lake that a river would have to climb into is lowered.
    pub(crate) async fn network(
        &self,
        heights_near: &(impl Fn(&[DVec2]) -> Vec<f32> + Sync),
        lakes: &mut LakeIndex,
        (sea_level, rule): (f32, ConfluenceRule),
        job: &Job,
    ) -> Result<RiverSegmentLods, Cancelled> {
        let grounds = self.grounds(heights_near, job).await?;
        let levels = self.levels(&grounds, &self.floors(lakes, sea_level, 0.0), rule);
        job.pause().await?;
        Ok(self.segments(&levels, &|_| true))
    }

    /// Computes water levels from the valley floors of the grid, for ground that is later shaped
    /// around the rivers. A river within `margin` metres of a lake takes the lake's level. Heights
    /// are relative to sea level.
    pub(crate) fn into_profile(self, lakes: &mut LakeIndex, margin: f32) -> RiverProfiles {
        let grounds: Vec<f32> = self.nodes.iter().map(|node| node.floor).collect();
        let levels =
            self.levels(&grounds, &self.floors(lakes, 0.0, margin), ConfluenceRule::Alongside);
        RiverProfiles { levels, graph: self }
    }

    /// Turns the graph into segments, keeping the segments and tributary mouths whose first
    /// position passes `is_wanted`.
    fn segments(&self, levels: &[f32], is_wanted: &dyn Fn(DVec2) -> bool) -> RiverSegmentLods {
        let (stems, (surfaces, mut mouths)) = (self.stems(), self.backwaters(levels));
        mouths.retain(|mouth| is_wanted(mouth.points[0]));
        let is_start =
            |&at: &usize| self.nodes[at].next != at && is_wanted(self.nodes[at].position);
        let segments = |stride: usize| {
            let segment = |at| self.segment(at, at + stride - 1, [levels, &surfaces, &stems]);
            (0..self.nodes.len()).step_by(stride).filter(is_start).map(segment).collect()
        };
        RiverSegmentLods { fine: segments(1), coarse: segments(SUBDIVISIONS), mouths }
    }

    /// The lowest of the ground heights at each node and on either side of it. Without the sides, a
    /// river along a slope would run on top of a dyke.
    async fn grounds(
        &self,
        heights_near: &(impl Fn(&[DVec2]) -> Vec<f32> + Sync),
        job: &Job,
    ) -> Result<Vec<f32>, Cancelled> {
        let mut grounds = vec![0.0; self.nodes.len()];
        job.for_each_pausing(grounds.chunks_mut(POINTS_PER_TASK).enumerate(), |(task, grounds)| {
            let probes = (task * POINTS_PER_TASK..).take(grounds.len()).flat_map(|index| {
                let RiverNode { position, half_width, .. } = self.nodes[index];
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

    /// The lowest water level allowed at each node: that of the next lake downstream, or else of
    /// the sea. Lakes are first lowered until no river climbs from one lake to the next.
    fn floors(&self, lakes: &mut LakeIndex, sea_level: f32, margin: f32) -> Vec<f32> {
        let beside =
            |node: &RiverNode| lakes.near(node.position, BANK_WIDTH * node.half_width + margin);
        let beside: Vec<Option<usize>> = self.nodes.iter().map(beside).collect();
        // A lake may touch several rivers, so lowering it for one river can force other lakes
        // lower. Repeat until nothing changes.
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

    /// The water level at each node: a bank's height below the ground, never below `floors`, and
    /// never rising downstream.
    fn levels(&self, grounds: &[f32], floors: &[f32], rule: ConfluenceRule) -> Vec<f32> {
        let freeboard = cross_section::freeboard(self.lattice);
        let mut levels: Vec<f32> = grounds.iter().map(|ground| ground - freeboard).collect();
        for (index, node) in self.nodes.iter().enumerate() {
            levels[index] =
                if node.in_sea { floors[index] } else { levels[index].max(floors[index]) };
            levels[node.next] = levels[node.next].min(levels[index]);
        }
        match rule {
            ConfluenceRule::AtThePoint => self.join_at_points(&mut levels, floors),
            ConfluenceRule::Alongside => self.join_alongside(&mut levels, floors),
        }
        levels
    }

    /// The river segment from the node `first` to the node downstream of `last`.
    fn segment(
        &self,
        first: usize,
        last: usize,
        [levels, surfaces, stems]: [&[f32]; 3],
    ) -> RiverSegment {
        let freeboard = cross_section::freeboard(self.lattice);
        let point = |index: usize| {
            let RiverNode { position, half_width, catchment, .. } = self.nodes[index];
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
