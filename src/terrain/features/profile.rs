//! A laid road as a game sees it: its centre line, its water crossings and its spans.

use bevy::math::DVec3;

use crate::land::{
    road::{Footing, Station, runs},
    water::WaterKind,
};

/// A road's centre line with heights, and its water crossings. It comes from
/// [`Terrain::lay_road`](crate::Terrain::lay_road), `road_profile` or `laid_road`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct RoadProfile {
    /// The centre line of the road's surface in world metres, at even steps of at most two cells: a
    /// line to drive along, or to put posts by.
    pub line: Vec<DVec3>,
    /// The stretches over water, in order along the road.
    pub crossings: Vec<Crossing>,
    /// The bridges and tunnels, in order along the road.
    pub spans: Vec<RoadSpan>,
}

/// A stretch of road over water.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Crossing {
    /// The points of the road on either bank, in world metres: the ends of a bridge.
    pub ends: [DVec3; 2],
    /// The kind of water at the deepest point of the crossing.
    pub kind: WaterKind,
    /// The depth of the water at the deepest point, in metres.
    pub depth: f32,
}

/// A stretch of road that the ground does not carry.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct RoadSpan {
    /// Whether the span is a bridge or a tunnel.
    pub kind: SpanKind,
    /// The centre line of the road's surface in world metres. Both ends lie on the ground.
    pub line: Vec<DVec3>,
}

/// The kind of a [`RoadSpan`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum SpanKind {
    /// The road is above water or a valley.
    Bridge,
    /// The road is under the ground, which has a hole at each portal.
    Tunnel,
}

impl RoadProfile {
    pub(crate) fn new(stations: &[Station]) -> Self {
        let line: Vec<DVec3> = stations.iter().map(|station| station.position).collect();
        // Each run of stations is widened by one at both ends, to reach the ground.
        let stretches = |test: &dyn Fn(&Station) -> bool| {
            let runs = runs(stations.len(), |at| test(&stations[at])).into_iter();
            runs.map(|run| run.start.saturating_sub(1)..=run.end.min(stations.len() - 1))
        };
        let crossings = stretches(&|station| station.water.is_some()).filter_map(|run| {
            let waters = stations[run.clone()].iter().filter_map(|station| station.water);
            let (kind, depth) = waters.max_by(|a, b| a.1.total_cmp(&b.1))?;
            Some(Crossing { ends: [line[*run.start()], line[*run.end()]], kind, depth })
        });
        let bridges = stretches(&|it| matches!(it.footing, Footing::OverWater | Footing::Bridge));
        let tunnels = stretches(&|it| it.footing == Footing::Tunnel);
        let bridges = bridges.map(|run| (run, SpanKind::Bridge));
        let mut spans: Vec<_> = bridges.chain(tunnels.map(|run| (run, SpanKind::Tunnel))).collect();
        spans.sort_by_key(|(run, _)| *run.start());
        let spans = spans.into_iter().map(|(run, kind)| RoadSpan { kind, line: line[run].into() });
        Self { crossings: crossings.collect(), spans: spans.collect(), line }
    }

    /// The length of the centre line in metres, measured in 3D.
    pub fn length(&self) -> f64 {
        self.line.array_windows().map(|[a, b]| a.distance(*b)).sum()
    }
}
