//! Polylines for roads: Bézier splines through points, even resampling, and Laplacian smoothing.

use bevy::math::{
    DVec2, Vec2, VectorSpace,
    cubic_splines::CubicSegment,
    curve::{Curve, CurveExt},
};

/// The approximate length of one straight piece of a flattened curve, in metres.
const PIECE: f64 = 1.0;
/// The most straight pieces between two given points of a spline. Each piece then bends by a
/// fraction of a degree.
const MAX_PIECES: f64 = 512.0;
/// The fewest and the most points at which one of Bevy's curves is sampled.
const SAMPLES: [usize; 2] = [1 << 10, 1 << 18];

pub(super) fn length(line: &[DVec2]) -> f64 {
    line.array_windows().map(|[a, b]| a.distance(*b)).sum()
}

/// The metres along a polyline to each of its points.
pub(crate) fn chainages(line: &[DVec2]) -> Vec<f64> {
    let steps = line.array_windows().map(|[a, b]| a.distance(*b));
    let running = |sum: &mut f64, step: f64| {
        *sum += step;
        Some(*sum)
    };
    [0.0].into_iter().chain(steps).scan(0.0, running).collect()
}

/// Points that divide a stretch of a polyline evenly, at most `step` metres apart. Each is given as
/// its chainage, and as the index of its segment with the fraction of the way along that segment.
pub(crate) fn stretch(
    chainages: &[f64],
    [from, to]: [f64; 2],
    step: f64,
) -> impl Iterator<Item = (f64, usize, f64)> {
    let count = ((to - from) / step).ceil().max(1.0);
    (0..=count as u32).map(move |index| {
        let chainage = from + (to - from) * (f64::from(index) / count);
        let at = chainages.partition_point(|&it| it <= chainage).clamp(1, chainages.len() - 1) - 1;
        let share = (chainage - chainages[at]) / (chainages[at + 1] - chainages[at]).max(1e-12);
        (chainage, at, share.clamp(0.0, 1.0))
    })
}

/// A smooth polyline through `points`.
///
/// Each span is a Bézier curve whose handles are in proportion to the span's length. A Catmull-Rom
/// spline would loop where a short span follows a long span.
pub(super) fn through(mut points: Vec<DVec2>) -> Vec<DVec2> {
    points.dedup();
    let ways: Vec<DVec2> = points.array_windows().map(|[a, b]| (b - a).normalize()).collect();
    let (Some(&first), Some(&last)) = (ways.first(), ways.last()) else { return points };
    let is_loop = points.first() == points.last();
    let (before, after) = if is_loop { (last, first) } else { (first, last) };
    let ways = [&[before], &ways[..], &[after]].concat();

    let mut line = vec![points[0]];
    for (&[from, to], &[earlier, way, later]) in points.array_windows().zip(ways.array_windows()) {
        let (span, length) = (to - from, from.distance(to));
        let handle = |other: DVec2| (way + other).normalize_or(way.perp()) * length / 3.0;
        let controls = [DVec2::ZERO, handle(earlier), span - handle(later), span];
        let curve = CubicSegment::new_bezier(controls.map(|control| control.as_vec2()));
        let pieces = (length / PIECE).ceil().min(MAX_PIECES) as u16;
        let shares = (1..pieces).map(|piece| f32::from(piece) / f32::from(pieces));
        line.extend(shares.map(|share| from + curve.position(share).as_dvec2()).chain([to]));
    }
    line
}

/// Samples a curve about every metre. `None` if the curve's domain is unbounded.
pub(super) fn sampled(curve: &impl Curve<Vec2>) -> Option<Vec<Vec2>> {
    let rough: Vec<DVec2> = curve.samples(SAMPLES[0]).ok()?.map(|point| point.as_dvec2()).collect();
    let pieces = ((length(&rough) / PIECE) as usize).clamp(SAMPLES[0], SAMPLES[1]);
    Some(curve.samples(pieces).ok()?.collect())
}

/// Resamples a polyline into points that are equally far apart along it, and at most `step` metres
/// apart.
pub(super) fn evenly(line: &[DVec2], step: f64) -> Vec<DVec2> {
    let total = length(line);
    let count = (total / step).ceil() as usize;
    let (mut points, mut covered) = (Vec::with_capacity(count + 1), 0.0);
    for &[from, to] in line.array_windows() {
        let length = from.distance(to);
        while points.len() < count {
            let ahead = total * points.len() as f64 / count as f64 - covered;
            if ahead >= length {
                break;
            }
            points.push(from + (to - from) * (ahead / length));
        }
        covered += length;
    }
    points.extend(line.last());
    points
}

/// Laplacian smoothing: moves each value but the first and last towards its neighbours, `rounds`
/// times.
pub(crate) fn smoothed<T: VectorSpace<Scalar = f64>>(mut values: Vec<T>, rounds: usize) -> Vec<T> {
    for _ in 0..rounds {
        let mut before = values[0];
        for at in 1..values.len() - 1 {
            let mean = (before + values[at + 1]) * 0.25 + values[at] * 0.5;
            before = std::mem::replace(&mut values[at], mean);
        }
    }
    values
}

#[cfg(test)]
mod tests {
    use bevy::math::dvec2;

    use super::*;

    #[test]
    fn a_line_passes_through_uneven_points_without_a_corner_or_a_loop() {
        let far = dvec2(1e9, -1e9);
        let points = [(0.0, 0.0), (900.0, 0.0), (920.0, 15.0), (920.0, 15.0), (1500.0, 400.0)];
        let points = points.map(|(x, z)| far + dvec2(x, z));
        let line = through(points.into());
        assert!(points.iter().all(|point| line.contains(point)));
        assert!(line.array_windows().all(|[a, b]| b.x > a.x));
        assert!(line.array_windows().all(|[a, b, c]| (b - a).angle_to(c - b).abs() < 0.1));
    }

    #[test]
    fn four_points_of_a_circle_close_into_nearly_that_circle() {
        let corners = [DVec2::X, DVec2::Y, DVec2::NEG_X, DVec2::NEG_Y, DVec2::X];
        let line = evenly(&through(corners.map(|corner| 100.0 * corner).into()), 2.0);
        assert!(line.iter().all(|point| (point.length() - 100.0).abs() < 5.0));
        assert!(line.array_windows().all(|[a, b]| (1.98..=2.0).contains(&a.distance(*b))));
    }
}
