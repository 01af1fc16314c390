//! What the tags of GeoTIFF and of GDAL say about cell size, units and missing data.

use bevy::math::{DVec2, UVec2, Vec2};
use tiff::{decoder::ifd::Value, tags::Tag};

use super::{Decoder, tag};
use crate::formats::{FileError, geography};

const GDAL_METADATA: Tag = Tag::Unknown(42112);

// Keys of the GeoKey directory.
const MODEL_TYPE: u16 = 1024;
const GEOGRAPHIC_SYSTEM: u16 = 2048;
const ANGULAR_UNIT: u16 = 2054;
const PROJECTED_SYSTEM: u16 = 3072;
const LINEAR_UNIT: u16 = 3076;
const LINEAR_UNIT_SIZE: u16 = 3077;
const VERTICAL_SYSTEM: u16 = 4096;
const VERTICAL_UNIT: u16 = 4099;

// Values of `MODEL_TYPE`.
const PROJECTED: u16 = 1;
const GEOGRAPHIC: u16 = 2;

const WEB_MERCATOR: u16 = 3857;
const FOOT: f64 = 0.3048;
const SURVEY_FOOT: f64 = 1200.0 / 3937.0;

pub(super) struct Georeference {
    /// Whether the image has a place on the Earth.
    pub is_survey: bool,
    pub spacing: Option<Vec2>,
    pub no_data: Option<f64>,
    /// The factor and then the offset that turn a sample into metres, if the file gives any.
    pub to_metres: Option<(f64, f64)>,
}

impl Georeference {
    pub(super) fn read(decoder: &mut Decoder, size: UVec2) -> Result<Self, FileError> {
        let mut doubles =
            |name| tag(decoder, name, Value::into_f64_vec).map(Option::unwrap_or_default);
        let tags = Tags {
            scale: doubles(Tag::ModelPixelScaleTag)?,
            tie: doubles(Tag::ModelTiepointTag)?,
            matrix: doubles(Tag::ModelTransformationTag)?,
            doubles: doubles(Tag::GeoDoubleParamsTag)?,
            keys: tag(decoder, Tag::GeoKeyDirectoryTag, Value::into_u16_vec)?.unwrap_or_default(),
            // Free text in some code page is no reason to refuse the heights.
            metadata: tag(decoder, GDAL_METADATA, Value::into_string).ok().flatten(),
        };
        let no_data = tag(decoder, Tag::GdalNodata, Value::into_string)?;
        Ok(Self {
            is_survey: !(tags.scale.is_empty() && tags.matrix.is_empty() && tags.keys.is_empty()),
            spacing: tags.spacing(size),
            no_data: no_data.and_then(|text| text.trim().replace(',', ".").parse().ok()),
            to_metres: tags.to_metres(),
        })
    }
}

struct Tags {
    scale: Vec<f64>,
    tie: Vec<f64>,
    matrix: Vec<f64>,
    doubles: Vec<f64>,
    keys: Vec<u16>,
    metadata: Option<String>,
}

impl Tags {
    /// The value of a key that is stored in `location`, where zero is the directory itself.
    fn entry(&self, key: u16, location: u16) -> Option<u16> {
        let mut entries = self.keys.as_chunks::<4>().0.iter().skip(1);
        entries.find(|entry| entry[..2] == [key, location]).map(|entry| entry[3])
    }

    fn key(&self, key: u16) -> Option<u16> {
        self.entry(key, 0)
    }

    /// The size of a cell and the middle of the map, in the file's own units.
    fn placement(&self, size: UVec2) -> Option<(DVec2, Option<DVec2>)> {
        let middle = size.as_dvec2() / 2.0;
        if let [x, y, ..] = self.scale[..] {
            let centre = self.tie.first_chunk().map(|&[column, row, _, east, north]| {
                DVec2::new(east + (middle.x - column) * x, north - (middle.y - row) * y)
            });
            return Some((DVec2::new(x, y).abs(), centre));
        }
        let &[a, b, _, east, c, d, _, north] = self.matrix.first_chunk()?;
        let (across, down) = (DVec2::new(a, c), DVec2::new(b, d));
        let centre = DVec2::new(east, north) + across * middle.x + down * middle.y;
        Some((DVec2::new(across.length(), down.length()), Some(centre)))
    }

    fn spacing(&self, size: UVec2) -> Option<Vec2> {
        let (cell, centre) = self.placement(size)?;
        let implied = || {
            let projected = self.key(PROJECTED_SYSTEM).or(self.key(LINEAR_UNIT));
            projected.and(Some(PROJECTED)).or(self.key(GEOGRAPHIC_SYSTEM).and(Some(GEOGRAPHIC)))
        };
        match (self.key(MODEL_TYPE).or_else(implied), centre) {
            (Some(GEOGRAPHIC), _) => {
                let unit = self.key(ANGULAR_UNIT).map_or(Some(1.0), degrees_in)?;
                geography::degrees_to_metres(cell * unit, centre?.y * unit)
            }
            // Its metres are true only at the equator.
            (_, Some(centre)) if self.key(PROJECTED_SYSTEM) == Some(WEB_MERCATOR) => {
                geography::usable(cell / libm::cosh(centre.y / geography::EARTH_RADIUS))
            }
            (None, Some(centre)) => geography::guess_metres(cell, centre, size),
            _ => {
                let custom = self.entry(LINEAR_UNIT_SIZE, Tag::GeoDoubleParamsTag.to_u16());
                let custom = custom.and_then(|index| self.doubles.get(usize::from(index)).copied());
                let unit = match self.key(LINEAR_UNIT) {
                    Some(unit) => metres_in(unit).or(custom)?,
                    None => self.projected_feet().unwrap_or(1.0),
                };
                geography::usable(cell * unit)
            }
        }
    }

    /// GeoTIFF 1.1 leaves units to the codes of its systems. These are the American vertical
    /// systems in feet.
    fn vertical_feet(&self) -> Option<f64> {
        match self.key(VERTICAL_SYSTEM)? {
            5702 | 6360 => Some(SURVEY_FOOT),
            8228 => Some(FOOT),
            _ => None,
        }
    }

    /// Projected systems are too many to list, but heights in feet come with a state plane in
    /// feet, unless the system is one of the zones of UTM.
    fn projected_feet(&self) -> Option<f64> {
        let is_utm = matches!(self.key(PROJECTED_SYSTEM)?, 6328..=6348 | 26701..=26722 | 26901..=26923 | 32601..=32760);
        self.vertical_feet().filter(|_| !is_utm)
    }

    fn to_metres(&self) -> Option<(f64, f64)> {
        let named = self.item("unittype").and_then(|name| match name.to_lowercase().as_str() {
            "m" | "metre" | "meter" | "metres" | "meters" => Some(1.0),
            "ft" | "foot" | "feet" => Some(FOOT),
            "us survey foot" | "ftus" | "us-ft" => Some(SURVEY_FOOT),
            "cm" => Some(0.01),
            _ => None,
        });
        let unit = self.key(VERTICAL_UNIT).and_then(metres_in).or(named).or(self.vertical_feet());

        let number = |role| self.item(role)?.parse::<f64>().ok();
        let linear = match (number("scale"), number("offset"), &self.scale[..], &self.tie[..]) {
            // Without a vertical system, writers put anything in the third scale.
            (None, None, &[_, _, scale], &[_, _, sample, _, _, height])
                if self.key(VERTICAL_SYSTEM).is_some() && scale != 0.0 =>
            {
                (scale, height - sample * scale)
            }
            (scale, offset, ..) => (scale.unwrap_or(1.0), offset.unwrap_or(0.0)),
        };
        let unit = unit.or((linear != (1.0, 0.0)).then_some(1.0))?;
        Some((linear.0 * unit, linear.1 * unit))
    }

    /// The text of GDAL's `<Item sample="0" role="…">`, which describes the first band.
    fn item(&self, role: &str) -> Option<&str> {
        let role = format!("role=\"{role}\"");
        self.metadata.as_ref()?.split("<Item").find_map(|item| {
            let (attributes, rest) = item.split_once('>')?;
            let matches = attributes.contains(&role) && attributes.contains("sample=\"0\"");
            Some(rest.split_once('<')?.0.trim()).filter(|_| matches)
        })
    }
}

/// The metres in a unit of length, by its EPSG code.
fn metres_in(unit: u16) -> Option<f64> {
    match unit {
        9001 => Some(1.0),
        9002 => Some(FOOT),
        9003 => Some(SURVEY_FOOT),
        9036 => Some(1000.0),
        _ => None,
    }
}

/// The degrees in a unit of angle, by its EPSG code.
fn degrees_in(unit: u16) -> Option<f64> {
    match unit {
        9101 => Some(1.0_f64.to_degrees()),
        9102 | 9122 => Some(1.0),
        9103 => Some(1.0 / 60.0),
        9104 => Some(1.0 / 3600.0),
        9105 | 9106 => Some(0.9),
        _ => None,
    }
}
