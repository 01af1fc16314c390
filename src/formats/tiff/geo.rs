//! What the tags of GeoTIFF and of GDAL say about cell size, units and missing data.

use bevy::math::DVec2;
use tiff::{decoder::ifd::Value, tags::Tag};

use super::{Decoder, tag};
use crate::formats::{
    FileError,
    georeference::{Body, Cells, Cylinder, Georeference, Plane, epsg, prj, units},
};

const GDAL_METADATA: Tag = Tag::Unknown(42112);

// Keys of the GeoKey directory.
const MODEL_TYPE: u16 = 1024;
const GEOGRAPHIC_SYSTEM: u16 = 2048;
const ANGULAR_UNIT: u16 = 2054;
const MAJOR_AXIS: u16 = 2057;
const MINOR_AXIS: u16 = 2058;
const INVERSE_FLATTENING: u16 = 2059;
const PROJECTED_SYSTEM: u16 = 3072;
const METHOD: u16 = 3075;
const LINEAR_UNIT: u16 = 3076;
const LINEAR_UNIT_SIZE: u16 = 3077;
const STANDARD_PARALLEL: u16 = 3078;
const FALSE_NORTHING: u16 = 3083;
const SCALE_FACTOR: u16 = 3092;
const VERTICAL_SYSTEM: u16 = 4096;
const VERTICAL_UNIT: u16 = 4099;

// Values of `MODEL_TYPE`, and of `METHOD`.
const PROJECTED: u16 = 1;
const GEOGRAPHIC: u16 = 2;
const MERCATOR: u16 = 7;
const EQUIRECTANGULAR: u16 = 17;

pub(super) struct GeoTags {
    pub reference: Georeference,
    pub no_data: Option<f64>,
    /// The factor and then the offset that turn a sample into a height.
    pub linear: [f64; 2],
    /// Whether it says that the samples are heights, by giving them a unit or a scale.
    pub states_heights: bool,
    pub assumptions: Vec<String>,
}

impl GeoTags {
    /// Reads the tags as they apply to one band, counted from 0.
    pub(super) fn read(decoder: &mut Decoder, band: usize) -> Result<Self, FileError> {
        let mut doubles =
            |name| tag(decoder, name, Value::into_f64_vec).map(Option::unwrap_or_default);
        let tags = Tags {
            band,
            scale: doubles(Tag::ModelPixelScaleTag)?,
            tie: doubles(Tag::ModelTiepointTag)?,
            matrix: doubles(Tag::ModelTransformationTag)?,
            doubles: doubles(Tag::GeoDoubleParamsTag)?,
            keys: tag(decoder, Tag::GeoKeyDirectoryTag, Value::into_u16_vec)?.unwrap_or_default(),
            // Free text in some code page is no reason to refuse the heights.
            citations: tag(decoder, Tag::GeoAsciiParamsTag, Value::into_string).ok().flatten(),
            metadata: tag(decoder, GDAL_METADATA, Value::into_string).ok().flatten(),
        };
        let no_data = tag(decoder, Tag::GdalNodata, Value::into_string)?;

        let (named, mut assumptions) =
            (tags.item("unittype").filter(|name| !name.is_empty()), Vec::new());
        let stated =
            tags.key(VERTICAL_UNIT).and_then(epsg::length).or(named.and_then(units::named));
        if let Some(name) = named.filter(|_| stated.is_none()) {
            assumptions.push(format!("the unit of its heights, \"{name:.40}\", is unknown and was ignored; see `height_unit`"));
        }
        if tags.scale.get(1).is_some_and(|&scale| scale < 0.0) {
            assumptions.push("its cells have a negative size, but north was taken to be up, as GDAL does; if that is wrong, set `flip_z`".into());
        }
        if tags.key(VERTICAL_SYSTEM).is_some_and(epsg::is_depth) {
            assumptions.push("its vertical system counts depths, but the samples were taken as heights; if it is upside down, `gdal_translate -scale 0 1 0 -1` turns it over".into());
        }
        // ESRI's tools put a whole system in a citation.
        let cited = tags
            .citations
            .as_ref()
            .and_then(|text| prj::read(text.split_once("ESRI PE String")?.1));
        let implied =
            tags.key(VERTICAL_SYSTEM).filter(|&code| epsg::is_known(code)).map(epsg::vertical_unit);
        let own = Georeference {
            cells: tags.cells(),
            plane: tags.plane(),
            height_unit: stated.or(implied),
        };
        let (reference, linear) = (
            cited.map_or(own, |cited| Georeference { plane: cited.plane, ..own.or(cited) }),
            tags.linear(),
        );
        Ok(Self {
            reference,
            no_data: no_data.and_then(|text| text.trim().replace(',', ".").parse().ok()),
            linear,
            states_heights: stated.is_some()
                || implied.is_some_and(units::is_foot)
                || linear != [1.0, 0.0],
            assumptions,
        })
    }
}

struct Tags {
    /// The band that is read, counted from 0.
    band: usize,
    scale: Vec<f64>,
    tie: Vec<f64>,
    matrix: Vec<f64>,
    doubles: Vec<f64>,
    keys: Vec<u16>,
    citations: Option<String>,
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

    fn double(&self, key: u16) -> Option<f64> {
        self.doubles.get(usize::from(self.entry(key, Tag::GeoDoubleParamsTag.to_u16())?)).copied()
    }

    fn cells(&self) -> Option<Cells> {
        if let [x, y, ..] = self.scale[..] {
            let size = DVec2::new(x, y.abs());
            let corner = |&[column, row, _, east, north]: &[f64; 5]| {
                DVec2::new(east - column * size.x, north + row * size.y)
            };
            return Some(Cells::north_up(size, self.tie.first_chunk().map(corner)));
        }
        let &[a, b, _, east, c, d, _, north] = self.matrix.first_chunk()?;
        Some(Cells {
            across: DVec2::new(a, c),
            down: DVec2::new(b, d),
            corner: Some(DVec2::new(east, north)),
        })
    }

    fn plane(&self) -> Plane {
        let implied = || {
            let projected = self.key(PROJECTED_SYSTEM).or(self.key(LINEAR_UNIT));
            projected.and(Some(PROJECTED)).or(self.key(GEOGRAPHIC_SYSTEM).and(Some(GEOGRAPHIC)))
        };
        let body = self.double(MAJOR_AXIS).map_or(Body::EARTH, |radius| {
            let by_axes = self.double(MINOR_AXIS).map(|minor| radius / (radius - minor));
            Body::new(radius, self.double(INVERSE_FLATTENING).or(by_axes).unwrap_or(0.0))
        });
        match self.key(MODEL_TYPE).or_else(implied) {
            None => Plane::Unknown,
            Some(GEOGRAPHIC) => Plane::Angles {
                degrees: self.key(ANGULAR_UNIT).map_or(Some(1.0), epsg::angle).unwrap_or(f64::NAN),
                body,
            },
            Some(_) => {
                let code = self.key(PROJECTED_SYSTEM).filter(|&code| epsg::is_known(code));
                let stated =
                    self.key(LINEAR_UNIT).and_then(epsg::length).or(self.double(LINEAR_UNIT_SIZE));
                let cylinder = code.and_then(epsg::cylinder).or(self.cylinder(body));
                let implied =
                    code.filter(|_| self.key(LINEAR_UNIT).is_none()).map(epsg::projected_unit);
                Plane::Lengths { metres: stated.or(implied), cylinder, code }
            }
        }
    }

    /// That of a projection which the file spells out.
    fn cylinder(&self, body: Body) -> Option<Cylinder> {
        let method =
            self.key(METHOD).filter(|method| [MERCATOR, EQUIRECTANGULAR].contains(method))?;
        let cylinder = Cylinder {
            is_mercator: method == MERCATOR,
            scale: self.double(SCALE_FACTOR).unwrap_or(1.0),
            equator: self.double(FALSE_NORTHING).unwrap_or(0.0),
            radius: body.radius,
        };
        Some(cylinder.true_at(self.double(STANDARD_PARALLEL).unwrap_or(0.0)))
    }

    fn linear(&self) -> [f64; 2] {
        let number = |role| self.item(role)?.parse::<f64>().ok();
        match (number("scale"), number("offset"), &self.scale[..], &self.tie[..]) {
            // Without a vertical system, writers put anything in the third scale.
            (None, None, &[_, _, scale], &[_, _, sample, _, _, height])
                if self.key(VERTICAL_SYSTEM).is_some() && scale != 0.0 =>
            {
                [scale, height - sample * scale]
            }
            (scale, offset, ..) => [scale.unwrap_or(1.0), offset.unwrap_or(0.0)],
        }
    }

    /// The text of GDAL's `<Item sample="0" role="…">`, for the band that is read.
    fn item(&self, role: &str) -> Option<&str> {
        let (role, band) = (format!("role=\"{role}\""), format!("sample=\"{}\"", self.band));
        self.metadata.as_ref()?.split("<Item").find_map(|item| {
            let (attributes, rest) = item.split_once('>')?;
            let matches = attributes.contains(&role) && attributes.contains(&band);
            Some(rest.split_once('<')?.0.trim()).filter(|_| matches)
        })
    }
}
