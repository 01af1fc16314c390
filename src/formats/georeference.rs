//! Georeferencing: where a heightmap lies on the globe, and from that the distance between its
//! samples in metres on the ground.

#[cfg(feature = "tiff")]
pub(super) mod epsg;
pub(super) mod prj;
pub(super) mod units;
pub(super) mod world_file;

use bevy::math::{DVec2, UVec2, Vec2};

use self::CoordinateSystem::{Geographic, Projected, Unknown};

/// What a file and its sidecars say about a heightmap's position, cell size and units.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Georeference {
    pub transform: Option<GeoTransform>,
    pub crs: CoordinateSystem,
    /// The length in metres of the unit in which heights are stored, such as 0.3048 for feet.
    pub height_unit: Option<f64>,
}

/// The affine transform from a raster's columns and rows to map coordinates, in which X is east and
/// Y is north. Its units are those of the [`CoordinateSystem`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct GeoTransform {
    /// The offset in map coordinates from a sample to the next in its row.
    pub across: DVec2,
    /// The offset in map coordinates from a sample to the next in its column.
    pub down: DVec2,
    /// The map coordinates of the outer corner of the first sample's cell.
    pub corner: Option<DVec2>,
}

/// The horizontal coordinate reference system (CRS) of a map.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) enum CoordinateSystem {
    #[default]
    Unknown,
    /// Longitude and latitude on an ellipsoid. One coordinate unit is `degrees` degrees.
    Geographic { degrees: f64, ellipsoid: Ellipsoid },
    /// A map projection, with its EPSG `code` if known. One coordinate unit is `metres` metres.
    /// `cylinder` is set if the projection distorts distances enough to need correcting.
    Projected { metres: Option<f64>, cylinder: Option<CylindricalProjection>, code: Option<u16> },
}

/// The reference ellipsoid that approximates the shape of the Earth or of another planet or moon.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Ellipsoid {
    /// The equatorial radius in metres.
    pub radius: f64,
    /// How much shorter the polar radius is, as a fraction of the equatorial radius.
    pub flattening: f64,
}

/// A Mercator or equirectangular projection. Its distances are true at only one latitude, so cell
/// sizes must be corrected. Other projections are nearly true to scale within any one map.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct CylindricalProjection {
    /// True for Mercator, and false for equirectangular.
    pub is_mercator: bool,
    /// Projected metres per metre on the ground, along the equator.
    pub scale: f64,
    /// The false northing: the Y coordinate of the equator, in the units of the coordinate system.
    pub equator: f64,
    /// The equatorial radius of the planet in metres.
    pub radius: f64,
}

impl Ellipsoid {
    /// The WGS 84 ellipsoid.
    pub const EARTH: Self = Self { radius: 6_378_137.0, flattening: 1.0 / 298.257_223_563 };

    /// Makes an ellipsoid from its equatorial radius in metres and its inverse flattening, which by
    /// convention is 0 for a sphere.
    pub fn new(radius: f64, inverse_flattening: f64) -> Self {
        let flattening = if inverse_flattening > 1.0 { 1.0 / inverse_flattening } else { 0.0 };
        Self { radius, flattening }
    }

    /// The length in metres of a degree of longitude (X) and of latitude (Y), at `latitude`
    /// degrees. `None` at or beyond a pole.
    fn degree_at(self, latitude: f64) -> Option<DVec2> {
        let (sin, cos) = libm::sincos(latitude.to_radians());
        let eccentricity_squared = self.flattening * (2.0 - self.flattening);
        let squash = 1.0 - eccentricity_squared * sin * sin;
        let normal = self.radius / squash.sqrt();
        let radii = DVec2::new(normal * cos, normal * (1.0 - eccentricity_squared) / squash);
        (latitude.abs() < 90.0).then_some(radii * 1f64.to_radians())
    }
}

impl CylindricalProjection {
    pub const MERCATOR: Self =
        Self { is_mercator: true, scale: 1.0, equator: 0.0, radius: Ellipsoid::EARTH.radius };

    /// Returns this projection rescaled so that distances are true at the standard parallel of
    /// `latitude` degrees.
    #[must_use]
    pub fn true_at(self, latitude: f64) -> Self {
        Self { scale: self.scale * libm::cos(latitude.to_radians()), ..self }
    }

    /// Metres on the ground per projected metre, eastwards (X) and northwards (Y), at `north`
    /// projected metres from the equator.
    fn ground_scale(self, north: f64) -> DVec2 {
        if self.is_mercator {
            DVec2::splat(1.0 / (self.scale * libm::cosh(north / (self.scale * self.radius))))
        } else {
            DVec2::new(libm::cos(north / self.radius) / self.scale, 1.0)
        }
    }
}

impl GeoTransform {
    /// The transform of an unrotated raster with cells of `size`: rows run east, and the first row
    /// is the northernmost.
    pub fn north_up(size: DVec2, corner: Option<DVec2>) -> Self {
        Self { across: size.with_y(0.0), down: -size.with_x(0.0), corner }
    }

    /// The map coordinates of the point that lies `samples` columns (X) and rows (Y) from the
    /// corner. `None` if the corner is unknown.
    pub fn at(self, samples: DVec2) -> Option<DVec2> {
        Some(self.corner? + self.across * samples.x + self.down * samples.y)
    }

    /// The distance between samples along a row (X) and a column (Y), after scaling map coordinates
    /// by `unit`.
    fn cell_size(self, unit: DVec2) -> DVec2 {
        DVec2::new((self.across * unit).length(), (self.down * unit).length())
    }
}

impl Georeference {
    /// Fills in whatever this georeference lacks from `other`.
    #[must_use]
    pub fn or(self, other: Self) -> Self {
        let lacks_unit = matches!(self.crs, Unknown | Projected { metres: None, .. });
        Self {
            transform: self.transform.or(other.transform),
            crs: if lacks_unit && other.crs != Unknown { other.crs } else { self.crs },
            height_unit: self.height_unit.or(other.height_unit),
        }
    }

    /// Returns the metres on the ground between samples, along X and Z, at the centre of a map of
    /// `size` samples, and a warning if anything had to be assumed. `relief` is the span of the
    /// map's heights, which helps to guess an unknown coordinate system.
    pub fn spacing(self, size: UVec2, relief: f32) -> (Option<Vec2>, Option<String>) {
        let Some(transform) = self.transform else { return (None, None) };
        let middle = transform.at(size.as_dvec2() / 2.0);
        let (crs, mut warning) = match self.crs {
            Unknown => guess_crs(transform, size, relief.into()),
            crs => (crs, None),
        };
        let unit = match crs {
            Geographic { degrees, ellipsoid } => {
                middle.and_then(|middle| Some(degrees * ellipsoid.degree_at(middle.y * degrees)?))
            }
            Projected { metres, cylinder, .. } => {
                let foot = self.height_unit.filter(|&unit| units::is_foot(unit));
                let unit = metres.or(foot).unwrap_or(1.0);
                let guess = if foot.is_some() { "feet, like its heights" } else { "metres" };
                warning = metres.is_none().then(|| guessed_unit_warning("", guess));
                let scale = cylinder.zip(middle).map(|(cylinder, middle)| {
                    cylinder.ground_scale((middle.y - cylinder.equator) * unit)
                });
                Some(unit * scale.unwrap_or(DVec2::ONE))
            }
            Unknown => Some(DVec2::ONE),
        };
        let spacing = unit.map(|unit| transform.cell_size(unit).as_vec2());
        let spacing = spacing.filter(|spacing| spacing.is_finite() && spacing.min_element() > 0.0);
        let invalid = "the map's cell size is impossible, and was ignored; set `spacing`";
        (spacing, if spacing.is_some() { warning } else { Some(invalid.into()) })
    }
}

/// The warning that the unit of the cell size was guessed to be `unit`. `size` is empty, or text
/// such as ` of 0.05`.
fn guessed_unit_warning(size: &str, unit: &str) -> String {
    format!(
        "the map names no unit, so its cells{size} were taken as {unit}; if that is wrong, put its \
         .prj file beside it, or set `spacing`"
    )
}

/// Guesses the coordinate system of a map that names none, with a warning if the guess is unsure.
///
/// The coordinates are taken as degrees if the map fits on the globe, and either spans all
/// longitudes or would be absurdly small or steep in metres.
fn guess_crs(
    transform: GeoTransform,
    size: UVec2,
    relief: f64,
) -> (CoordinateSystem, Option<String>) {
    /// No elevation data has cells smaller than this many metres, so smaller cells are in degrees.
    const MIN_CELL: f64 = 0.002;
    /// No real landscape is more than this many times as high as it is wide.
    const MAX_ASPECT: f64 = 4.0;
    let projected = Projected { metres: None, cylinder: None, code: None };
    let geographic = Geographic { degrees: 1.0, ellipsoid: Ellipsoid::EARTH };
    let Some(middle) = transform.at(size.as_dvec2() / 2.0) else { return (projected, None) };
    let cell = transform.cell_size(DVec2::ONE);
    let extent = cell * size.as_dvec2();
    let corner = middle - extent / 2.0;
    // Longitudes may run from 0 to 360, and the outermost cells may be centred on a pole or on the
    // last meridian.
    let is_on_globe = (middle.abs() + extent / 2.0 - cell).cmple(DVec2::new(360.0, 90.0)).all();
    let circles_globe = (extent.x - 360.0).abs() <= cell.x && corner.y < -cell.y;
    // A map whose corner is at (0, 0) is more likely a 3D scan or model than the Gulf of Guinea.
    let is_at_zero = corner.abs().cmple(cell).all();
    let is_too_fine = cell.max_element() < if is_at_zero { 0.5 * MIN_CELL } else { MIN_CELL };
    let is_too_steep = cell.max_element() <= 1.0 && relief > MAX_ASPECT * extent.max_element();
    if is_on_globe && (circles_globe || is_too_fine) {
        (geographic, None)
    } else if is_on_globe && !is_at_zero && is_too_steep {
        (geographic, Some(guessed_unit_warning(&format!(" of {}", cell.x), "degrees")))
    } else {
        (projected, None)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_degree_has_its_length_on_the_ellipsoid() {
        for (latitude, east, north) in [(0.0, 111_320.0, 110_574.0), (-60.0, 55_800.0, 111_412.0)] {
            let metres = Ellipsoid::EARTH.degree_at(latitude).unwrap();
            assert!(metres.abs_diff_eq(DVec2::new(east, north), 1.0), "{metres}");
        }
        assert_eq!(
            [95.0, f64::NAN].map(|latitude| Ellipsoid::EARTH.degree_at(latitude)),
            [None; 2]
        );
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
            let corner = DVec2::new(west, south + 180.0 * cell);
            let transform = Some(GeoTransform::north_up(DVec2::splat(cell), Some(corner)));
            let geo = Georeference { transform, ..Default::default() };
            let (spacing, warning) = geo.spacing(size, relief);
            assert_eq!(spacing.unwrap().y != cell as f32, in_degrees, "{cell} at {west}");
            assert_eq!(warning.is_none(), is_sure, "{cell} at {west}");
        }
    }
}
