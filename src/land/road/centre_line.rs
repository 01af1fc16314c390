//! The centre line of a laid road or river, with bounding boxes for finding its nearest point.

use bevy::math::{DVec2, DVec3, Vec3Swizzles};
use serde::{Deserialize, Serialize};

use crate::{land::water::WaterKind, lattice::bounding_box};

/// The consecutive segments that share one bounding box.
const SEGMENTS_PER_BOX: usize = 32;
/// The number of consecutive points that share one culled list of segments.
pub(super) const RUN: usize = 8;

/// What carries a road at one point.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum Footing {
    #[default]
    Ground,
    /// The road is banked up to the shore, and spans the water.
    OverWater,
    Bridge,
    Tunnel,
    /// The road runs on another road's bridge, or through its tunnel.
    SharedSpan,
}

impl Footing {
    pub fn has_earthworks(self) -> bool {
        self <= Self::OverWater
    }
}

/// A point of a laid centre line.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Station {
    /// The point in world metres.
    pub position: DVec3,
    /// The horizontal metres along the line that the game gave (the chainage).
    pub chainage: f64,
    pub footing: Footing,
    /// The kind and the depth of the water that lay here before the road.
    pub water: Option<(WaterKind, f32)>,
}

/// The point of a centre line that is horizontally nearest to some other point.
#[derive(Clone, Copy)]
pub(crate) struct NearestOnLine {
    /// The horizontal metres between the two points.
    pub distance: f64,
    /// X and Z of the point on the line, in world metres.
    pub foot: DVec2,
    pub height: f64,
    /// The segment that the point lies on, from its start to its end.
    pub way: DVec3,
    /// Whether anything but the ground carries that segment.
    pub is_span: bool,
}

/// One straight piece of a centre line.
#[derive(Clone, Copy)]
pub(super) struct LineSegment {
    pub start: DVec3,
    pub way: DVec3,
    pub length: f64,
    pub footing: Footing,
    /// The dot product of this vector with a horizontal offset from `start` is the fraction of the
    /// way along the segment.
    per_way: DVec2,
}

impl LineSegment {
    fn new([start, end]: &[Station; 2]) -> Self {
        let (way, footing) = (end.position - start.position, start.footing.max(end.footing));
        let per_way = way.xz() / way.xz().length_squared().max(1e-12);
        Self { start: start.position, way, length: way.length(), footing, per_way }
    }

    pub fn nearest(&self, point: DVec2) -> NearestOnLine {
        let offset = point - self.start.xz();
        let along = self.way * offset.dot(self.per_way).clamp(0.0, 1.0);
        NearestOnLine {
            distance: offset.distance(along.xz()),
            foot: self.start.xz() + along.xz(),
            height: self.start.y + along.y,
            way: self.way,
            is_span: self.footing != Footing::Ground,
        }
    }
}

/// The stations of a road or a river, in order.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(from = "Vec<Station>", into = "Vec<Station>")]
pub(crate) struct CentreLine {
    stations: Vec<Station>,
    boxes: Vec<[DVec2; 2]>,
}

impl From<Vec<Station>> for CentreLine {
    fn from(stations: Vec<Station>) -> Self {
        let mut line = Self { stations, boxes: Vec::new() };
        let count = line.stations.len().saturating_sub(1).div_ceil(SEGMENTS_PER_BOX);
        let bounds = |index| bounding_box(line.in_box(index).iter().map(|it| it.position.xz()));
        line.boxes = (0..count).map(bounds).collect();
        line
    }
}

impl From<CentreLine> for Vec<Station> {
    fn from(line: CentreLine) -> Self {
        line.stations
    }
}

impl PartialEq for CentreLine {
    fn eq(&self, other: &Self) -> bool {
        self.stations() == other.stations()
    }
}

impl CentreLine {
    pub fn stations(&self) -> &[Station] {
        &self.stations
    }

    fn in_box(&self, index: usize) -> &[Station] {
        let rest = &self.stations[index * SEGMENTS_PER_BOX..];
        &rest[..rest.len().min(SEGMENTS_PER_BOX + 1)]
    }

    /// The segments that may lie within `reach` metres of any of the points, in order.
    pub(super) fn segments_near(
        &self,
        points: &[DVec2],
        reach: f64,
    ) -> impl Iterator<Item = LineSegment> + use<'_> {
        let [min, max] = bounding_box(points.iter().copied());
        let is_near = move |[a, b]: [DVec2; 2]| {
            (a.max(b).cmpge(min - reach) & a.min(b).cmple(max + reach)).all()
        };
        let boxes = (0..self.boxes.len()).filter(move |&index| is_near(self.boxes[index]));
        let pairs = boxes.flat_map(|index| self.in_box(index).array_windows());
        pairs
            .filter(move |[a, b]| is_near([a.position.xz(), b.position.xz()]))
            .map(LineSegment::new)
    }

    /// For each point, the nearest point within `reach` metres on the segments whose footing counts.
    pub fn nearest(
        &self,
        points: &[DVec2],
        reach: f64,
        counts: fn(Footing) -> bool,
    ) -> Vec<Option<NearestOnLine>> {
        self.map_near(points, reach, counts, |segments, point| {
            let all = segments.iter().map(|segment| segment.nearest(point));
            all.filter(|near| near.distance < reach)
                .min_by(|a, b| a.distance.total_cmp(&b.distance))
        })
    }

    /// Whether each point is within `reach` metres of a segment whose footing counts.
    pub fn covers(&self, points: &[DVec2], reach: f64, counts: fn(Footing) -> bool) -> Vec<bool> {
        self.map_near(points, reach, counts, |segments, point| {
            segments.iter().any(|segment| segment.nearest(point).distance < reach)
        })
    }

    /// Calls `measure` for each point, with those segments that count and may be within `reach`.
    fn map_near<T: Clone + Default>(
        &self,
        points: &[DVec2],
        reach: f64,
        counts: fn(Footing) -> bool,
        measure: impl Fn(&[&LineSegment], DVec2) -> T,
    ) -> Vec<T> {
        let segments = self.segments_near(points, reach).filter(|it| counts(it.footing));
        let segments: Vec<_> = segments.collect();
        if segments.is_empty() {
            return vec![T::default(); points.len()];
        }
        let (mut found, mut nearer) = (Vec::with_capacity(points.len()), Vec::new());
        for run in points.chunks(RUN) {
            let [min, max] = bounding_box(run.iter().copied());
            let may_reach = |it: &&LineSegment| {
                it.start.xz().distance(it.start.xz().clamp(min, max)) < reach + it.length
            };
            nearer.clear();
            nearer.extend(segments.iter().filter(may_reach));
            found.extend(run.iter().map(|&point| measure(&nearer, point)));
        }
        found
    }
}
