//! Reads the units and the projection from a `.prj` file, in any dialect of well-known text (WKT 1,
//! WKT 2, ESRI) or in Arc/Info's older line-based format.
//!
//! Only a few values are needed, so the text is searched for keywords instead of being parsed into
//! a tree. That also copes with ESRI's habit of appending a `VERTCS` after the closing bracket.

use super::{
    CoordinateSystem::{Geographic, Projected},
    CylindricalProjection, Ellipsoid, Georeference, units,
};

/// Reads the text of a `.prj` file. Returns `None` if it does not describe a coordinate system.
pub fn read(text: &str) -> Option<Georeference> {
    let text = text.to_uppercase().replace('_', " ");
    let start = ["VERT CS[", "VERTCS[", "VERTCRS["].iter().find_map(|key| text.find(key));
    let (horizontal, vertical) = text.split_at(start.unwrap_or(text.len()));
    let unit = |text: &str| nodes(text, "UNIT[").last().and_then(|unit| number(unit, 1));
    let has = |keys: [&str; 3]| keys.iter().any(|key| horizontal.contains(key));
    let node = nodes(horizontal, "SPHEROID[").chain(nodes(horizontal, "ELLIPSOID[")).next();
    let stated = node.and_then(|node| Some(Ellipsoid::new(number(node, 1)?, number(node, 2)?)));
    let ellipsoid = stated.unwrap_or(Ellipsoid::EARTH);
    let crs = if has(["PROJCS[", "PROJCRS[", "LOCAL CS["]) {
        Projected {
            metres: unit(horizontal),
            cylinder: cylinder(horizontal, ellipsoid),
            code: None,
        }
    } else if has(["GEOGCS[", "GEOGCRS[", "GEODCRS["]) {
        let radians = unit(&horizontal.replace("LENGTHUNIT[", "[").replace("LINUNIT[", "["));
        Geographic { degrees: radians.map_or(1.0, f64::to_degrees), ellipsoid }
    } else {
        return arc_info(&text);
    };
    Some(Georeference { transform: None, crs, height_unit: unit(vertical) })
}

/// The projection in upper-case WKT, if it is Mercator or equirectangular.
fn cylinder(text: &str, ellipsoid: Ellipsoid) -> Option<CylindricalProjection> {
    let method = nodes(text, "PROJECTION[").chain(nodes(text, "METHOD[")).next()?;
    let is = |names: &[&str]| names.iter().any(|name| method.contains(name));
    let is_mercator = is(&["MERCATOR"]) && !is(&["TRANSVERSE", "OBLIQUE"]);
    let parameter =
        |name: &str| number(nodes(text, "PARAMETER[").find(|node| node.contains(name))?, 1);
    let cylinder = CylindricalProjection {
        is_mercator,
        scale: parameter("SCALE FACTOR").unwrap_or(1.0),
        equator: parameter("FALSE NORTHING").unwrap_or(0.0),
        radius: ellipsoid.radius,
    };
    (is_mercator || is(&["EQUIRECTANGULAR", "EQUIDISTANT CYLINDRICAL", "PLATE CARREE"]))
        .then(|| cylinder.true_at(parameter("STANDARD PARALLEL").unwrap_or(0.0)))
}

/// Finds each WKT node that opens with `key`, such as `UNIT[`, and yields its text up to the next
/// bracket.
fn nodes<'t>(text: &'t str, key: &'t str) -> impl Iterator<Item = &'t str> {
    text.split(key).skip(1).filter_map(|rest| rest.split(['[', ']']).next())
}

/// Parses the value at `index` in the text of a WKT node. Index 0 is the node's quoted name.
fn number(node: &str, index: usize) -> Option<f64> {
    let (_, values) = node.rsplit_once('"')?;
    values.split(',').nth(index)?.trim().parse().ok()
}

/// Reads Arc/Info's format in upper case, which has lines such as `PROJECTION STATEPLANE` and
/// `ZUNITS FEET`.
fn arc_info(text: &str) -> Option<Georeference> {
    let value =
        |key| text.lines().find_map(|line| Some(line.trim_start().strip_prefix(key)?.trim()));
    let crs = match (value("PROJECTION")?, value("UNITS")) {
        ("GEOGRAPHIC", Some("DS")) => {
            Geographic { degrees: 1.0 / 3600.0, ellipsoid: Ellipsoid::EARTH }
        }
        ("GEOGRAPHIC", _) => Geographic { degrees: 1.0, ellipsoid: Ellipsoid::EARTH },
        (name, unit) => Projected {
            metres: unit.and_then(units::named),
            cylinder: (name == "MERCATOR").then_some(CylindricalProjection::MERCATOR),
            code: None,
        },
    };
    Some(Georeference { transform: None, crs, height_unit: value("ZUNITS").and_then(units::named) })
}
