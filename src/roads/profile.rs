//! Computes a road's vertical profile within its grade, and finds where it crosses water.

use bevy::math::{DVec2, DVec3, Vec3Swizzles};

use super::{Crossing, RoadError, RoadProfile};
use crate::{
    land::road::{AtWater, FREEBOARD, Road, RoadEarthworks, RoadStation, heights_along},
    terrain::{Terrain, Water},
};

/// Validates a road and fits its heights to the terrain. See [`Terrain::road_profile`].
pub(super) fn profile(terrain: &Terrain, road: &Road) -> Result<RoadProfile, RoadError> {
    terrain.check_built()?;
    let (style, cell_size) = (&road.style, terrain.cell_size());
    let length = road.validate(cell_size.min_element())?;
    terrain.check_span("the road's length", length)?;
    RoadEarthworks::check_length(style, cell_size, length)?;
    let points = road.stations(cell_size.min_element());
    let (stations, waters): (Vec<RoadStation>, Vec<Option<Water>>) = (0..points.len())
        .map(|at| {
            let way = points[(at + 1).min(points.len() - 1)] - points[at.saturating_sub(1)];
            let aside = way.perp().normalize_or_zero() * f64::from(style.width / 2.0);
            (station(terrain, points[at], aside), terrain.water_in_world(points[at]))
        })
        .unzip();
    let heights = heights_along(&stations, &style.levelled(cell_size));

    let is_built = |at: &usize| style.at_water != AtWater::Gap || waters[*at].is_none();
    let depth = |at: usize| (heights[at] - stations[at].ground).abs() as f32;
    let deepest = (0..points.len()).filter(is_built).max_by(|&a, &b| depth(a).total_cmp(&depth(b)));
    let first_wet = waters.iter().position(Option::is_some);
    if let Some(at) = first_wet.filter(|_| style.at_water == AtWater::Avoid) {
        return Err(RoadError::InWater { position: points[at] });
    } else if let Some(at) = deepest.filter(|&at| depth(at) > style.max_earthworks) {
        return Err(RoadError::TooDeep { position: points[at], metres: depth(at) });
    }
    let line: Vec<DVec3> =
        points.iter().zip(heights).map(|(point, height)| point.extend(height).xzy()).collect();
    Ok(RoadProfile { crossings: crossings(&line, &waters), line })
}

/// Samples the ground under a point of a road's centre line, and the highest water there or at
/// either edge. `aside` is the offset from the centre to an edge, in metres.
pub(super) fn station(terrain: &Terrain, position: DVec2, aside: DVec2) -> RoadStation {
    let [first, last] = terrain.limits().map(|limit| terrain.metres(limit));
    let read = |position: DVec2| {
        let position = position.clamp(first, last);
        terrain.height_and_water_level(position).expect("it lies within the limits")
    };
    let [(ground, middle), (_, left), (_, right)] =
        [position, position - aside, position + aside].map(read);
    RoadStation { position, ground, floor: middle.max(left).max(right) + f64::from(FREEBOARD) }
}

/// The runs of a centre line that are over water. `waters` has the water at each point of `line`.
fn crossings(line: &[DVec3], waters: &[Option<Water>]) -> Vec<Crossing> {
    let mut end = 0;
    let runs = waters.chunk_by(|a, b| a.is_some() == b.is_some());
    runs.filter_map(|run| {
        let start: usize = end;
        end += run.len();
        let deepest = run.iter().flatten().max_by(|a, b| a.depth.total_cmp(&b.depth))?;
        let ends = [line[start.saturating_sub(1)], line[end.min(line.len() - 1)]];
        Some(Crossing { ends, kind: deepest.kind, depth: deepest.depth })
    })
    .collect()
}
