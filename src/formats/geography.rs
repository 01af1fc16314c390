//! From the cells of a map projection to metres on the ground.

use bevy::math::{DVec2, UVec2, Vec2};

/// The equatorial radius of the WGS 84 ellipsoid, in metres.
pub(super) const EARTH_RADIUS: f64 = 6_378_137.0;
/// The square of that ellipsoid's eccentricity.
const ECCENTRICITY_SQUARED: f64 = 6.694_379_990_14e-3;

/// The size in metres of a cell of so many degrees of longitude and latitude.
pub(super) fn degrees_to_metres(cell: DVec2, latitude: f64) -> Option<Vec2> {
    if latitude.abs() >= 90.0 {
        return None;
    }
    let (sin, cos) = libm::sincos(latitude.to_radians());
    let squash = 1.0 - ECCENTRICITY_SQUARED * sin * sin;
    let normal = EARTH_RADIUS / squash.sqrt();
    let meridian = normal * (1.0 - ECCENTRICITY_SQUARED) / squash;
    usable(DVec2::new(cell.x.to_radians() * normal * cos, cell.y.to_radians() * meridian))
}

/// The size in metres of a cell whose file names no unit.
///
/// It is in degrees if the map fits on the globe and either circles it or has cells that would
/// be absurdly small in metres.
pub(super) fn guess_metres(cell: DVec2, centre: DVec2, size: UVec2) -> Option<Vec2> {
    let extent = cell * size.as_dvec2();
    let corner = centre - extent / 2.0;
    // Longitudes may run from 0 to 360, and border cells may be centred on the limit.
    let on_globe = (centre.abs() + extent / 2.0 - cell).cmple(DVec2::new(360.0, 90.0)).all();
    let circles = (extent.x - 360.0).abs() <= cell.x && corner.y < -cell.y;
    // A map that starts at zero is more likely a scan or a model than the Gulf of Guinea.
    let finest_in_metres = if corner.abs().cmple(cell).all() { 0.001 } else { 0.1 };
    if on_globe && (circles || cell.max_element() < finest_in_metres) {
        degrees_to_metres(cell, centre.y)
    } else {
        usable(cell)
    }
}

/// A spacing, unless it is zero, negative or not a number.
pub(super) fn usable(metres: DVec2) -> Option<Vec2> {
    Some(metres.as_vec2()).filter(|spacing| spacing.is_finite() && spacing.min_element() > 0.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_degree_has_its_length_on_the_ellipsoid() {
        for (latitude, east, north) in [(0.0, 111_320.0, 110_574.0), (-60.0, 55_800.0, 111_412.0)] {
            let metres = degrees_to_metres(DVec2::ONE, latitude).unwrap();
            assert!(metres.abs_diff_eq(Vec2::new(east, north), 1.0), "{metres}");
        }
        assert_eq!(degrees_to_metres(DVec2::ONE, 95.0), None);
        assert_eq!(degrees_to_metres(DVec2::ONE, f64::NAN), None);
    }

    #[test]
    fn degrees_are_told_from_metres_by_place_and_size() {
        let size = UVec2::new(360, 180);
        for (cell, corner, in_degrees) in [
            (0.000_833, [-105.5, 40.1], true),
            (0.000_833, [0.0, 0.0], true),
            (1.0, [-180.0, -90.0], true),
            (1.0, [0.0, 0.0], false),
            (0.05, [0.0, 0.0], false),
            (0.25, [10.0, 20.0], false),
            (0.02, [559_705.0, 4_380_220.0], false),
        ] {
            let centre = DVec2::from(corner) + cell * size.as_dvec2() / 2.0;
            let spacing = guess_metres(DVec2::splat(cell), centre, size).unwrap();
            assert_eq!(spacing.y != cell as f32, in_degrees, "{cell} at {corner:?}");
        }
    }
}
