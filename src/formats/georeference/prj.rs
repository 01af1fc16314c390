//! The units and the projection in a `.prj` file: well-known text of any dialect, or Arc/Info's older lines.

use super::{Body, Cylinder, Georeference, Plane, units};

/// What the text says, if it describes a system at all.
pub fn read(text: &str) -> Option<Georeference> {
    let text = text.to_uppercase().replace('_', " ");
    let start = ["VERT CS[", "VERTCS[", "VERTCRS["].iter().find_map(|key| text.find(key));
    let (level, vertical) = text.split_at(start.unwrap_or(text.len()));
    let unit = |text: &str| nodes(text, "UNIT[").last().and_then(|unit| number(unit, 1));
    let body = nodes(level, "SPHEROID[").chain(nodes(level, "ELLIPSOID[")).next();
    let body = body
        .and_then(|body| Some(Body::new(number(body, 1)?, number(body, 2)?)))
        .unwrap_or(Body::EARTH);
    let plane = if ["PROJCS[", "PROJCRS[", "LOCAL CS["].iter().any(|key| level.contains(key)) {
        Plane::Lengths { metres: unit(level), cylinder: cylinder(level, body), code: None }
    } else if ["GEOGCS[", "GEOGCRS[", "GEODCRS["].iter().any(|key| level.contains(key)) {
        let radians = unit(&level.replace("LENGTHUNIT[", "[").replace("LINUNIT[", "["));
        Plane::Angles { degrees: radians.map_or(1.0, f64::to_degrees), body }
    } else {
        return arc_info(&text);
    };
    Some(Georeference { cells: None, plane, height_unit: unit(vertical) })
}

fn cylinder(text: &str, body: Body) -> Option<Cylinder> {
    let method = nodes(text, "PROJECTION[").chain(nodes(text, "METHOD[")).next()?;
    let is = |names: &[&str]| names.iter().any(|name| method.contains(name));
    let is_mercator = is(&["MERCATOR"]) && !is(&["TRANSVERSE", "OBLIQUE"]);
    let parameter =
        |name: &str| number(nodes(text, "PARAMETER[").find(|node| node.contains(name))?, 1);
    let cylinder = Cylinder {
        is_mercator,
        scale: parameter("SCALE FACTOR").unwrap_or(1.0),
        equator: parameter("FALSE NORTHING").unwrap_or(0.0),
        radius: body.radius,
    };
    (is_mercator || is(&["EQUIRECTANGULAR", "EQUIDISTANT CYLINDRICAL", "PLATE CARREE"]))
        .then(|| cylinder.true_at(parameter("STANDARD PARALLEL").unwrap_or(0.0)))
}

/// What follows each `key`, up to the next bracket.
fn nodes<'t>(text: &'t str, key: &'t str) -> impl Iterator<Item = &'t str> {
    text.split(key).skip(1).filter_map(|rest| rest.split(['[', ']']).next())
}

/// One of the values of a node, whose first is its name.
fn number(node: &str, place: usize) -> Option<f64> {
    let (_, values) = node.rsplit_once('"')?;
    values.split(',').nth(place)?.trim().parse().ok()
}

/// Lines such as `Projection STATEPLANE` and `Zunits FEET`.
fn arc_info(text: &str) -> Option<Georeference> {
    let value =
        |key| text.lines().find_map(|line| Some(line.trim_start().strip_prefix(key)?.trim()));
    let plane = match (value("PROJECTION")?, value("UNITS")) {
        ("GEOGRAPHIC", unit) => Plane::Angles {
            degrees: if unit == Some("DS") { 1.0 / 3600.0 } else { 1.0 },
            body: Body::EARTH,
        },
        (name, unit) => Plane::Lengths {
            metres: unit.and_then(units::named),
            cylinder: (name == "MERCATOR").then_some(Cylinder::MERCATOR),
            code: None,
        },
    };
    Some(Georeference { cells: None, plane, height_unit: value("ZUNITS").and_then(units::named) })
}
