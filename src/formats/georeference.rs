//! Where a map lies, and what that makes of its cells in metres on the ground.

#[cfg(feature = "tiff")]
pub(super) mod epsg;
pub(super) mod prj;
pub(super) mod units;
pub(super) mod world_file;

use bevy::math::{DVec2, UVec2, Vec2};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Georeference {
    pub cells: Option<Cells>,
    pub plane: Plane,
    /// Metres in the unit of the heights.
    pub height_unit: Option<f64>,
}

/// The samples in the units of the plane, whose Y is north.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Cells {
    /// From each sample to the next in its row, and to the next in its column.
    pub across: DVec2,
    pub down: DVec2,
    /// The outer corner of the first sample.
    pub corner: Option<DVec2>,
}

/// What a map's coordinates are.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) enum Plane {
    #[default]
    Unknown,
    /// Longitude and latitude, in units of so many degrees.
    Angles { degrees: f64, body: Body },
    /// A projection, in units of so many metres, with its EPSG code.
    Lengths { metres: Option<f64>, cylinder: Option<Cylinder>, code: Option<u16> },
}

/// An ellipsoid.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Body {
    /// At the equator, in metres.
    pub radius: f64,
    pub flattening: f64,
}

/// A projection whose metres are true at one latitude alone. In all others they are nearly true on any one map.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Cylinder {
    /// If not, it is equirectangular.
    pub is_mercator: bool,
    /// Its metres for each true one along the equator.
    pub scale: f64,
    /// The northing of the equator, in the plane's units.
    pub equator: f64,
    pub radius: f64,
}

impl Body {
    /// WGS 84.
    pub const EARTH: Self = Self { radius: 6_378_137.0, flattening: 1.0 / 298.257_223_563 };

    /// From the inverse of its flattening, which is 0 for a sphere.
    pub fn new(radius: f64, inverse_flattening: f64) -> Self {
        Self {
            radius,
            flattening: if inverse_flattening > 1.0 { 1.0 / inverse_flattening } else { 0.0 },
        }
    }

    /// The metres in a degree of longitude and in one of latitude.
    fn degree_at(self, latitude: f64) -> Option<DVec2> {
        let ((sin, cos), eccentricity_squared) =
            (libm::sincos(latitude.to_radians()), self.flattening * (2.0 - self.flattening));
        let squash = 1.0 - eccentricity_squared * sin * sin;
        let normal = self.radius / squash.sqrt();
        let radii = DVec2::new(normal * cos, normal * (1.0 - eccentricity_squared) / squash);
        (latitude.abs() < 90.0).then_some(radii * 1f64.to_radians())
    }
}

impl Cylinder {
    pub const MERCATOR: Self =
        Self { is_mercator: true, scale: 1.0, equator: 0.0, radius: Body::EARTH.radius };

    /// The same, with true metres at this many degrees from the equator.
    #[must_use]
    pub fn true_at(self, latitude: f64) -> Self {
        Self { scale: self.scale * libm::cos(latitude.to_radians()), ..self }
    }

    /// True metres for each of its own, east and north, so many of its own north of the equator.
    fn stretch(self, north: f64) -> DVec2 {
        match self.is_mercator {
            true => {
                DVec2::splat(1.0 / (self.scale * libm::cosh(north / (self.scale * self.radius))))
            }
            false => DVec2::new(libm::cos(north / self.radius) / self.scale, 1.0),
        }
    }
}

impl Cells {
    /// Rows that run east, the northern one first.
    pub fn north_up(size: DVec2, corner: Option<DVec2>) -> Self {
        Self { across: size.with_y(0.0), down: -size.with_x(0.0), corner }
    }

    /// The place of so many samples from the corner.
    pub fn at(self, samples: DVec2) -> Option<DVec2> {
        Some(self.corner? + self.across * samples.x + self.down * samples.y)
    }
}

impl Georeference {
    /// With what it lacks taken from another.
    #[must_use]
    pub fn or(self, other: Self) -> Self {
        let is_vague =
            |plane| matches!(plane, Plane::Unknown | Plane::Lengths { metres: None, .. });
        Self {
            cells: self.cells.or(other.cells),
            plane: if is_vague(self.plane) && other.plane != Plane::Unknown {
                other.plane
            } else {
                self.plane
            },
            height_unit: self.height_unit.or(other.height_unit),
        }
    }

    /// Metres between the samples of a map whose heights span `relief`, and what had to be assumed for that.
    pub fn spacing(self, size: UVec2, relief: f32) -> (Option<Vec2>, Option<String>) {
        let Some(cells) = self.cells else { return (None, None) };
        let middle = cells.at(size.as_dvec2() / 2.0);
        let (plane, mut doubt) = match self.plane {
            Plane::Unknown => guess(cells, size, relief.into()),
            plane => (plane, None),
        };
        let unit = match plane {
            Plane::Angles { degrees, body } => {
                middle.and_then(|middle| Some(degrees * body.degree_at(middle.y * degrees)?))
            }
            Plane::Lengths { metres, cylinder, .. } => {
                let unit =
                    metres.or(self.height_unit.filter(|&unit| units::is_foot(unit))).unwrap_or(1.0);
                if metres.is_none() {
                    let name =
                        if units::is_foot(unit) { "feet, like its heights" } else { "metres" };
                    doubt = Some(format!(
                        "the map names no unit, so its cells were taken as {name}; {CURE}"
                    ));
                }
                let stretch = cylinder.zip(middle).map(|(cylinder, middle)| {
                    cylinder.stretch((middle.y - cylinder.equator) * unit)
                });
                Some(unit * stretch.unwrap_or(DVec2::ONE))
            }
            Plane::Unknown => Some(DVec2::ONE),
        };
        let spacing = unit.map(|unit| {
            DVec2::from([cells.across, cells.down].map(|way| (way * unit).length())).as_vec2()
        });
        let spacing = spacing.filter(|spacing| spacing.is_finite() && spacing.min_element() > 0.0);
        let unusable =
            || Some("the map's cell size is impossible, and was ignored; set `spacing`".into());
        (spacing, if spacing.is_some() { doubt } else { unusable() })
    }
}

const CURE: &str = "if that is wrong, put its .prj file beside it, or set `spacing`";

/// The plane of a map that names none.
///
/// It is in degrees if it fits on the globe, and circles it or would be absurd in metres.
fn guess(cells: Cells, size: UVec2, relief: f64) -> (Plane, Option<String>) {
    /// No survey in metres has cells this fine, and no map of land is this much higher than wide.
    const FINEST: f64 = 0.002;
    const TALLEST: f64 = 4.0;
    let (cell, lengths) = (
        DVec2::new(cells.across.length(), cells.down.length()),
        Plane::Lengths { metres: None, cylinder: None, code: None },
    );
    let Some(middle) = cells.at(size.as_dvec2() / 2.0) else { return (lengths, None) };
    let extent = cell * size.as_dvec2();
    let (corner, degrees) =
        (middle - extent / 2.0, Plane::Angles { degrees: 1.0, body: Body::EARTH });
    // Longitudes may run from 0 to 360, and border cells may be centred on the limit.
    let is_on_globe = (middle.abs() + extent / 2.0 - cell).cmple(DVec2::new(360.0, 90.0)).all();
    let circles = (extent.x - 360.0).abs() <= cell.x && corner.y < -cell.y;
    // A map that starts at zero is more likely a scan or a model than the Gulf of Guinea.
    let is_at_zero = corner.abs().cmple(cell).all();
    if is_on_globe
        && (circles || cell.max_element() < if is_at_zero { 0.5 * FINEST } else { FINEST })
    {
        (degrees, None)
    } else if is_on_globe
        && !is_at_zero
        && cell.max_element() <= 1.0
        && relief > TALLEST * extent.max_element()
    {
        (
            degrees,
            Some(format!(
                "the map names no unit, so its cells of {} were taken as degrees; {CURE}",
                cell.x
            )),
        )
    } else {
        (lengths, None)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_degree_has_its_length_on_the_ellipsoid() {
        for (latitude, east, north) in [(0.0, 111_320.0, 110_574.0), (-60.0, 55_800.0, 111_412.0)] {
            let metres = Body::EARTH.degree_at(latitude).unwrap();
            assert!(metres.abs_diff_eq(DVec2::new(east, north), 1.0), "{metres}");
        }
        assert_eq!([95.0, f64::NAN].map(|latitude| Body::EARTH.degree_at(latitude)), [None; 2]);
    }

    #[test]
    fn degrees_are_told_from_metres_by_place_size_and_relief() {
        let size = UVec2::new(360, 180);
        for (cell, [west, south], relief, in_degrees, is_sure) in [
            (0.000_833, [-105.5, 40.1], 900.0, true, true),
            (0.000_833, [0.0, 0.0], 900.0, true, true),
            (1.0, [-180.0, -90.0], 900.0, true, true),
            (1.0, [0.0, 0.0], 900.0, false, false),
            (0.05, [0.0, 0.0], 900.0, false, false),
            (0.05, [10.0, 20.0], 900.0, true, false),
            (0.05, [10.0, 20.0], 1.0, false, false),
            (0.25, [10.0, 20.0], 40.0, false, false),
            (0.02, [559_705.0, 4_380_220.0], 900.0, false, false),
        ] {
            let cells =
                Cells::north_up(DVec2::splat(cell), Some(DVec2::new(west, south + 180.0 * cell)));
            let (spacing, doubt) =
                Georeference { cells: Some(cells), ..Default::default() }.spacing(size, relief);
            assert_eq!(
                (spacing.unwrap().y != cell as f32, doubt.is_none()),
                (in_degrees, is_sure),
                "{cell} at {west}"
            );
        }
    }
}
