//! Units of length, as files name them.

pub const FOOT: f64 = 0.3048;
pub const SURVEY_FOOT: f64 = 1200.0 / 3937.0;

/// Whether so many metres are a foot of any kind.
pub fn is_foot(metres: f64) -> bool {
    (metres - FOOT).abs() < 1e-4
}

/// The metres in a unit such as `m`, `Foot_US` or `US survey foot`.
pub fn named(name: &str) -> Option<f64> {
    let name = name.to_lowercase().replace("meter", "metre").replace("feet", "foot");
    let words: Vec<&str> = name.split(|sign: char| !sign.is_alphabetic()).collect();
    let is_american = words.iter().any(|word| ["us", "ftus", "usft", "survey"].contains(word));
    words.iter().find_map(|word| {
        match word.strip_suffix("res").map_or(*word, |_| &word[..word.len() - 1]) {
            "ft" | "foot" | "ftus" | "usft" | "usfoot" | "footus" => {
                Some(if is_american { SURVEY_FOOT } else { FOOT })
            }
            "km" | "kilometre" => Some(1000.0),
            "m" | "metre" => Some(1.0),
            "dm" | "decimetre" => Some(0.1),
            "cm" | "centimetre" => Some(0.01),
            "mm" | "millimetre" => Some(0.001),
            _ => None,
        }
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
