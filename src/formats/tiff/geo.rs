//! Reads the GeoTIFF and GDAL tags that give a raster's position, cell size, units and nodata
//! value.

use bevy::math::DVec2;
use tiff::{decoder::ifd::Value, tags::Tag};

use super::{TiffDecoder, tag};
use crate::formats::{
    FileError,
    georeference::{
        CoordinateSystem, CylindricalProjection, Ellipsoid, GeoTransform, Georeference, epsg, prj,
        units,
    },
};

const GDAL_METADATA: Tag = Tag::Unknown(42112);

// The IDs of keys in the GeoKey directory.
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

// Two values of the `MODEL_TYPE` key, and two of the `METHOD` key.
const PROJECTED: u16 = 1;
const GEOGRAPHIC: u16 = 2;
const MERCATOR: u16 = 7;
const EQUIRECTANGULAR: u16 = 17;

/// What the GeoTIFF and GDAL tags of a file say about one of its bands.
pub(super) struct GeoTiffMetadata {
    pub reference: Georeference,
    pub no_data: Option<f64>,
    /// `[scale, offset]`, where `height = sample * scale + offset`.
    pub scale_offset: [f64; 2],
    /// Whether the tags show that the samples are real heights, by giving them a unit or a scale.
    pub states_heights: bool,
    pub assumptions: Vec<String>,
}

impl GeoTiffMetadata {
    /// Reads the tags that apply to `band`, counted from 0.
    pub(super) fn read(decoder: &mut TiffDecoder, band: usize) -> Result<Self, FileError> {
        let mut doubles = |name| tag(decoder, name, Value::into_f64_vec);
        let tags = RawGeoTags {
            band,
            scale: doubles(Tag::ModelPixelScaleTag)?,
            tie: doubles(Tag::ModelTiepointTag)?,
            matrix: doubles(Tag::ModelTransformationTag)?,
            doubles: doubles(Tag::GeoDoubleParamsTag)?,
            keys: tag(decoder, Tag::GeoKeyDirectoryTag, Value::into_u16_vec)?,
            // These two tags are free text in an unknown code page, so failing to read them must
            // not fail the import.
            citations: tag(decoder, Tag::GeoAsciiParamsTag, Value::into_string).unwrap_or_default(),
            metadata: tag(decoder, GDAL_METADATA, Value::into_string).unwrap_or_default(),
        };
        let no_data = tag(decoder, Tag::GdalNodata, Value::into_string)?;

        let mut assumptions = Vec::new();
        let named = tags.item("unittype").filter(|name| !name.is_empty());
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
        let implied =
            tags.key(VERTICAL_SYSTEM).filter(|&code| epsg::is_known(code)).map(epsg::vertical_unit);
        let height_unit = stated.or(implied);
        let mut reference =
            Georeference { transform: tags.transform(), crs: tags.crs(), height_unit };
        // ESRI's tools store the whole coordinate system as WKT in a citation string.
        let wkt = tags.citations.split_once("ESRI PE String");
        if let Some(cited) = wkt.and_then(|(_, wkt)| prj::read(wkt)) {
            reference = Georeference { crs: cited.crs, ..reference.or(cited) };
        }
        let no_data = no_data.trim().replace(',', ".").parse().ok();
        let scale_offset = tags.scale_offset();
        let has_unit = stated.is_some() || implied.is_some_and(units::is_foot);
        let states_heights = has_unit || scale_offset != [1.0, 0.0];
        Ok(Self { reference, no_data, scale_offset, states_heights, assumptions })
    }
}

/// The uninterpreted values of a file's GeoTIFF and GDAL tags. An absent tag is empty.
struct RawGeoTags {
    /// The band that is read, counted from 0.
    band: usize,
    scale: Vec<f64>,
    tie: Vec<f64>,
    matrix: Vec<f64>,
    doubles: Vec<f64>,
    keys: Vec<u16>,
    citations: String,
    metadata: String,
}

impl RawGeoTags {
    /// The value field of the GeoKey `key`, if the key's data is in the tag `location`. For
    /// location 0 the field is the value itself, and otherwise it is an index into that tag.
    fn entry(&self, key: u16, location: u16) -> Option<u16> {
        let mut entries = self.keys.as_chunks::<4>().0.iter().skip(1);
        entries.find(|entry| entry[..2] == [key, location]).map(|entry| entry[3])
    }

    /// The value of an integer GeoKey.
    fn key(&self, key: u16) -> Option<u16> {
        self.entry(key, 0)
    }

    /// The value of a floating-point GeoKey.
    fn double(&self, key: u16) -> Option<f64> {
        self.doubles.get(usize::from(self.entry(key, Tag::GeoDoubleParamsTag.to_u16())?)).copied()
    }

    fn transform(&self) -> Option<GeoTransform> {
        if let [x, y, ..] = self.scale[..] {
            let size = DVec2::new(x, y.abs());
            let corner = |&[column, row, _, east, north]: &[f64; 5]| {
                DVec2::new(east - column * size.x, north + row * size.y)
            };
            return Some(GeoTransform::north_up(size, self.tie.first_chunk().map(corner)));
        }
        let &[a, b, _, east, c, d, _, north] = self.matrix.first_chunk()?;
        let (across, down) = (DVec2::new(a, c), DVec2::new(b, d));
        Some(GeoTransform { across, down, corner: Some(DVec2::new(east, north)) })
    }

    fn crs(&self) -> CoordinateSystem {
        let implied = || {
            let projected = self.key(PROJECTED_SYSTEM).or(self.key(LINEAR_UNIT));
            projected.and(Some(PROJECTED)).or(self.key(GEOGRAPHIC_SYSTEM).and(Some(GEOGRAPHIC)))
        };
        let ellipsoid = self.double(MAJOR_AXIS).map_or(Ellipsoid::EARTH, |radius| {
            let by_axes = self.double(MINOR_AXIS).map(|minor| radius / (radius - minor));
            Ellipsoid::new(radius, self.double(INVERSE_FLATTENING).or(by_axes).unwrap_or(0.0))
        });
        match self.key(MODEL_TYPE).or_else(implied) {
            None => CoordinateSystem::Unknown,
            Some(GEOGRAPHIC) => CoordinateSystem::Geographic {
                degrees: self.key(ANGULAR_UNIT).map_or(Some(1.0), epsg::angle).unwrap_or(f64::NAN),
                ellipsoid,
            },
            Some(_) => {
                let code = self.key(PROJECTED_SYSTEM).filter(|&code| epsg::is_known(code));
                let stated =
                    self.key(LINEAR_UNIT).and_then(epsg::length).or(self.double(LINEAR_UNIT_SIZE));
                let cylinder = code.and_then(epsg::cylinder).or(self.cylinder(ellipsoid));
                let implied =
                    code.filter(|_| self.key(LINEAR_UNIT).is_none()).map(epsg::projected_unit);
                CoordinateSystem::Projected { metres: stated.or(implied), cylinder, code }
            }
        }
    }

    /// The Mercator or equirectangular projection that the file defines by its parameters instead
    /// of by an EPSG code.
    fn cylinder(&self, ellipsoid: Ellipsoid) -> Option<CylindricalProjection> {
        let method =
            self.key(METHOD).filter(|method| [MERCATOR, EQUIRECTANGULAR].contains(method))?;
        let cylinder = CylindricalProjection {
            is_mercator: method == MERCATOR,
            scale: self.double(SCALE_FACTOR).unwrap_or(1.0),
            equator: self.double(FALSE_NORTHING).unwrap_or(0.0),
            radius: ellipsoid.radius,
        };
        Some(cylinder.true_at(self.double(STANDARD_PARALLEL).unwrap_or(0.0)))
    }

    /// Returns `[scale, offset]` for the samples, from GDAL's metadata or else from the Z parts of
    /// the pixel scale and the tie point.
    fn scale_offset(&self) -> [f64; 2] {
        let number = |role| self.item(role)?.parse::<f64>().ok();
        match (number("scale"), number("offset"), &self.scale[..], &self.tie[..]) {
            // The Z scale is trusted only with a vertical coordinate system, since writers
            // otherwise put arbitrary values there.
            (None, None, &[_, _, scale], &[_, _, sample, _, _, height])
                if self.key(VERTICAL_SYSTEM).is_some() && scale != 0.0 =>
            {
                [scale, height - sample * scale]
            }
            (scale, offset, ..) => [scale.unwrap_or(1.0), offset.unwrap_or(0.0)],
        }
    }

    /// The text of the `<Item sample="…" role="…">` element in GDAL's XML metadata that has this
    /// `role` and belongs to the band being read.
    fn item(&self, role: &str) -> Option<&str> {
        let (role, band) = (format!("role=\"{role}\""), format!("sample=\"{}\"", self.band));
        self.metadata.split("<Item").find_map(|item| {
            let (attributes, rest) = item.split_once('>')?;
            let matches = attributes.contains(&role) && attributes.contains(&band);
            Some(rest.split_once('<')?.0.trim()).filter(|_| matches)
        })
    }
}
