//! A feature's outline and handles, and how dragging a handle changes the feature.

use std::f64::consts::TAU;

use bevy::{
    math::{DVec2, dvec2},
    prelude::*,
};

use crate::land::{
    edit::falloff,
    feature::{Feature, Lake, Plant, Plot, Pond, ProtectedArea, River},
    road::{Road, chainages},
};

/// The least metres between two handles of a road or a river.
const HANDLE_SPACING: f64 = 40.0;
/// The most stretches between the handles of a road or a river.
const MAX_STRETCHES: f64 = 200.0;
/// The metres of line on each side of a handle that bend for each metre of a drag, which keeps the
/// bends of a long drag gentle.
const BEND_REACH: f64 = 2.5;
const CIRCLE_SIDES: u32 = 48;

/// The points that place a feature: X and Z in world metres.
pub(super) fn points(feature: &Feature) -> Vec<DVec2> {
    match feature {
        Feature::Road(Road { line, .. }) | Feature::River(River { line, .. }) => line.clone(),
        Feature::Lake(Lake { outline, .. })
        | Feature::ProtectedArea(ProtectedArea { outline, .. }) => outline.clone(),
        Feature::StraightRoad(road) => vec![road.from.xz(), road.to.xz()],
        Feature::Plot(Plot { position, .. }) | Feature::Pond(Pond { position, .. }) => {
            vec![position.xz()]
        }
        Feature::Stamp(stamp) => vec![stamp.position],
        Feature::Plant(Plant { position, .. }) => vec![*position],
    }
}

/// The indices of the [`points`] that have handles: all of them, but only some along a line.
pub(super) fn handle_indices(feature: &Feature) -> Vec<usize> {
    let points = points(feature);
    if !matches!(feature, Feature::Road(_) | Feature::River(_)) || points.is_empty() {
        return (0..points.len()).collect();
    }
    let (chainages, last) = (chainages(&points), points.len() - 1);
    let stretches = stretch_count(chainages[last]);
    let index = |handle: u32| {
        let chainage = chainages[last] * (f64::from(handle) / stretches);
        chainages.partition_point(|&it| it < chainage).min(last)
    };
    let mut indices: Vec<_> = (0..stretches as u32).map(index).chain([last]).collect();
    indices.dedup();
    indices
}

/// The number of stretches between the handles of a line of `length` metres.
fn stretch_count(length: f64) -> f64 {
    (length / HANDLE_SPACING).clamp(1.0, MAX_STRETCHES).floor()
}

/// The feature's centre line or closed outline: X and Z in world metres.
pub(super) fn outline(feature: &Feature) -> Vec<DVec2> {
    let rectangle = |centre: DVec2, half_size: Vec2, rotation: f32| {
        let turn = DVec2::from_angle(-f64::from(rotation));
        let corners = [(1.0, 1.0), (-1.0, 1.0), (-1.0, -1.0), (1.0, -1.0), (1.0, 1.0)];
        corners.map(|(x, z)| centre + turn.rotate(dvec2(x, z) * half_size.as_dvec2())).to_vec()
    };
    match feature {
        Feature::Lake(Lake { outline, .. })
        | Feature::ProtectedArea(ProtectedArea { outline, .. }) => {
            outline.iter().chain(outline.first()).copied().collect()
        }
        Feature::Plot(plot) => rectangle(plot.position.xz(), plot.half_size, plot.rotation),
        Feature::Stamp(stamp) => rectangle(stamp.position, stamp.size / 2.0, stamp.rotation),
        Feature::Pond(pond) => {
            let way = |side| DVec2::from_angle(TAU * f64::from(side) / f64::from(CIRCLE_SIDES));
            let shore = |side| pond.position.xz() + way(side) * f64::from(pond.radius);
            (0..=CIRCLE_SIDES).map(shore).collect()
        }
        _ => points(feature),
    }
}

/// The feature with one of its [`points`] moved by `shift` metres along X and Z.
pub(super) fn dragged(feature: &Feature, index: usize, shift: DVec2) -> Feature {
    let (mut feature, level_shift) = (feature.clone(), shift.extend(0.0).xzy());
    match &mut feature {
        Feature::Road(Road { line, .. }) | Feature::River(River { line, .. }) => {
            bend(line, index, shift);
        }
        Feature::Lake(Lake { outline, .. })
        | Feature::ProtectedArea(ProtectedArea { outline, .. }) => outline[index] += shift,
        Feature::StraightRoad(road) if index == 0 => road.from += level_shift,
        Feature::StraightRoad(road) => road.to += level_shift,
        Feature::Plot(Plot { position, .. }) | Feature::Pond(Pond { position, .. }) => {
            *position += level_shift;
        }
        Feature::Stamp(stamp) => stamp.position += shift,
        Feature::Plant(plant) => plant.position += shift,
    }
    feature
}

/// Moves one point of a line, and its neighbours by a smoothstep falloff. An end stays unless it is
/// the point, so that a road keeps its junctions, and a loop stays closed.
fn bend(line: &mut [DVec2], index: usize, shift: DVec2) {
    let (chainages, last) = (chainages(line), line.len() - 1);
    let (length, held) = (chainages[last], chainages[index]);
    let reach = (length / stretch_count(length)).max(BEND_REACH * shift.length());
    let holds_seam = line[0] == line[last] && (index == 0 || index == last);
    for (point, chainage) in line.iter_mut().zip(chainages) {
        let (along, room) = match holds_seam {
            true => (chainage.min(length - chainage), length / 2.0),
            false if chainage < held => (held - chainage, held),
            false => (chainage - held, length - held),
        };
        *point += shift * falloff(along, reach.min(room));
    }
}
