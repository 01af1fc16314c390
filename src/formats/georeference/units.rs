//! Converts the names that files give to units of length into metres.

/// The international foot, in metres.
pub const FOOT: f64 = 0.3048;
/// The US survey foot, in metres.
pub const SURVEY_FOOT: f64 = 1200.0 / 3937.0;

/// Whether a unit that is `metres` long is a foot of any kind.
pub fn is_foot(metres: f64) -> bool {
    (metres - FOOT).abs() < 1e-4
}

/// The length in metres of the unit called `name`, such as `m`, `Foot_US` or `US survey foot`.
pub fn named(name: &str) -> Option<f64> {
    let name = name.to_lowercase().replace("meter", "metre").replace("feet", "foot");
    let name = name.replace("metres", "metre");
    let words: Vec<&str> = name.split(|sign: char| !sign.is_alphabetic()).collect();
    let is_american = words.iter().any(|word| ["us", "ftus", "usft", "survey"].contains(word));
    let foot = if is_american { SURVEY_FOOT } else { FOOT };
    words.iter().find_map(|word| match *word {
        "ft" | "foot" | "ftus" | "usft" | "usfoot" | "footus" => Some(foot),
        "km" | "kilometre" => Some(1000.0),
        "m" | "metre" => Some(1.0),
        "dm" | "decimetre" => Some(0.1),
        "cm" | "centimetre" => Some(0.01),
        "mm" | "millimetre" => Some(0.001),
        _ => None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn units_go_by_many_names() {
        for (metres, names) in [
            (Some(FOOT), &["ft", "Feet", "international foot", "Foot_International", "[ft_i]"][..]),
            (Some(SURVEY_FOOT), &["Foot_US", "US survey foot", "ftUS", "us-ft", "US_survey_feet"]),
            (Some(1.0), &["m", "Meters", "metre", "m a.s.l."]),
            (Some(0.01), &["cm", "centimeters"]),
            (None, &["", "elevation", "left"]),
        ] {
            names.iter().for_each(|name| assert_eq!(named(name), metres, "{name}"));
        }
    }
}
