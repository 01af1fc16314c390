//! Which layers show in each band of distance, and in which form. No state lives here.

use std::{f32::consts::PI, sync::Arc};

use super::{
    kind::{Kind, Nature},
    settings::{PlantQuality, TerrainPlants},
    stock::Stock,
};
use crate::{
    land::scatter::{Flora, ScatterLayer},
    scene::lifecycle::Drawn,
    terrain::Terrain,
};

/// Metres at which the bands end. One more ends at the distance of the settings.
const ENDS: [f32; 8] = [18.0, 50.0, Kind::MESH_REACH, 320.0, 800.0, 1800.0, 3500.0, 6500.0];
/// The share of a band's end at which it starts to hand over to the next.
pub(super) const HANDOVER: f32 = 0.8;
/// From this many metres on, pictures are fewer and wider: their share falls with this power.
pub(super) const THINNING: [f32; 2] = [600.0, 1.3];
/// The metres out to which there are plants at low quality.
const LOW_DISTANCE: f32 = 1800.0;
/// The most that one layer may have within the end of a band: vertices, pictures, and places to try.
const MAX_VERTICES: f32 = 800_000.0;
const MAX_PICTURES: f32 = 600_000.0;
const MAX_PLACES: f32 = 4.5e6;
/// The most metres that a game's own model may stand high, or reach out from its origin.
const MAX_SIZE: f32 = 250.0;
/// For each of the first bands, the tufts of grass that it adds to a hectare, and how wide they are.
const TUFTS: [(f32, f32); 3] = [(80_000.0, 1.0), (17_000.0, 1.5), (1_800.0, 2.6)];
/// The share of them that low quality keeps, in one band fewer.
const LOW_TUFTS: f32 = 0.3;
/// About the width in metres of the clumps that grass keeps to in dry country.
const TUSSOCK: f32 = 1.2;
/// Sprays of flowers on a hectare, and about the width of a drift of them.
const FLOWERS: f32 = 5_000.0;
const DRIFT: f32 = 7.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Form {
    /// At this level of detail.
    Mesh(usize),
    Picture,
}

/// One layer in one band.
#[derive(PartialEq)]
pub(super) struct Entry {
    /// Its place in the stock.
    pub kind: usize,
    pub layer: ScatterLayer,
    pub form: Form,
    /// Multiplies the width of its models.
    pub spread: f32,
    /// Whether no nearer band has it, and no further one.
    pub is_first: bool,
    pub is_last: bool,
}

#[derive(PartialEq)]
pub(super) struct Band {
    /// In metres of apparent distance.
    pub near: f32,
    pub far: f32,
    pub entries: Vec<Entry>,
}

impl Band {
    /// The share of the pictures that can show anywhere in it.
    pub fn share(&self) -> f32 {
        (THINNING[0] / (HANDOVER * self.near)).powf(THINNING[1]).min(1.0)
    }
}

#[derive(Default)]
pub(super) struct Plan {
    pub stock: Arc<Stock>,
    /// None is empty.
    pub bands: Vec<Band>,
    pub drawn: Drawn,
    /// Why some layers are left out.
    pub errors: Vec<String>,
}

impl Plan {
    pub fn new(
        stock: Arc<Stock>,
        flora: Flora,
        terrain: &Terrain,
        settings: &TerrainPlants,
        drawn: Drawn,
    ) -> Self {
        let is_low = settings.quality == PlantQuality::Low;
        let most = if is_low { LOW_DISTANCE } else { f32::INFINITY };
        let distance = settings.distance.min(most).min(drawn.distance).round();
        let ends: Vec<_> =
            ENDS.into_iter().filter(|&end| end < HANDOVER * distance).chain([distance]).collect();
        let band = |(near, &far)| Band { near, far, entries: Vec::new() };
        let bands = [0.0].into_iter().chain(ends.clone()).zip(&ends).map(band).collect();
        let mut plan = Self { stock: stock.clone(), bands, drawn, errors: Vec::new() };

        let layers = terrain.layers();
        for (index, kind) in stock
            .kinds
            .iter()
            .enumerate()
            .filter(|(_, kind)| !settings.omitted.contains(&kind.layer))
        {
            let outcome = match (kind.nature, layers.iter().find(|layer| layer.name == kind.layer))
            {
                (Nature::Grass | Nature::Flower, None) => {
                    plan.add_turf(index, flora, terrain, is_low);
                    continue;
                }
                (_, Some(layer)) => plan.add(index, layer, terrain, is_low),
                (Nature::Own, None) => {
                    Err("the world has no layer of that name; add one to the generator's `scatter`"
                        .into())
                }
                // The climate has no room for it, or the stock is still that of the last flora.
                (_, None) => continue,
            };
            plan.errors.extend(
                outcome.err().map(|cause| format!("\"{}\" is not drawn: {cause}", kind.layer)),
            );
        }
        plan.bands.retain(|band| !band.entries.is_empty());
        plan
    }

    /// Each band adds its own tufts to those of the further ones.
    fn add_turf(&mut self, index: usize, flora: Flora, terrain: &Terrain, is_low: bool) {
        let kind = &self.stock.kinds[index];
        let (bands, share) = if is_low { (TUFTS.len() - 1, LOW_TUFTS) } else { (TUFTS.len(), 1.0) };
        for (place, (band, (tufts, spread))) in
            self.bands.iter_mut().zip(TUFTS).take(bands).enumerate()
        {
            let layer = |density| {
                ScatterLayer::new(&kind.layer, density * share)
                    .with_spacing(0.0)
                    .with_scale(0.65, 1.3)
            };
            let (layer, spread) = match kind.nature {
                Nature::Grass if flora == Flora::Arid => {
                    (layer(tufts / 2.0).with_clumps(1.0, TUSSOCK), spread)
                }
                Nature::Grass => (layer(tufts).with_alignment(0.4), spread),
                _ if place == 1 => (layer(FLOWERS).with_clumps(1.0, DRIFT), 1.0),
                _ => continue,
            };
            // A tiny wrapping world packs the places closer than the layer asks.
            if terrain.places(&layer).pitch().min_element() < 0.5 * f64::from(layer.grid_pitch()) {
                continue;
            }
            band.entries.push(Entry {
                kind: index,
                layer,
                form: Form::Mesh(0),
                spread,
                is_first: true,
                is_last: true,
            });
        }
    }

    fn add(
        &mut self,
        index: usize,
        layer: &ScatterLayer,
        terrain: &Terrain,
        is_low: bool,
    ) -> Result<(), String> {
        let kind = &self.stock.kinds[index];
        let sizes = kind.models.iter().map(|model| model.height.max(model.radius));
        let size = sizes.fold(0.0, f32::max) * layer.scale[1];
        if kind.nature == Nature::Own && size > MAX_SIZE {
            return Err(format!(
                "at the layer's greatest scale a model reaches {size:.0} m from its origin, but the most is \
                 {MAX_SIZE}; are its units metres? If not, scale it with `PlantModel::with_transform`"
            ));
        }
        let area = terrain.places(layer).spacing().element_product() as f32;
        let reach = if kind.reach_scales { kind.reach * layer.scale[1] } else { kind.reach };
        // The band that ends nearest to its reach is its last.
        let bands = self.bands.iter().take_while(|band| band.near * band.far <= reach.powi(2));
        let forms: Vec<_> = bands
            .enumerate()
            .map_while(|(place, band)| form(kind, band, place, area, is_low))
            .collect();
        let Some(&finest) = forms.first().filter(|form| **form != Form::Picture) else {
            let most = MAX_VERTICES * area / (PI * ENDS[0].powi(2));
            return Err(format!(
                "at its density, a model's coarsest level may have at most {most:.0} vertices"
            ));
        };
        // A band that would show the same meshes as the next leaves them to it.
        let first = forms.iter().take_while(|&&form| form == finest).count() - 1;
        for (place, (band, &form)) in self.bands.iter_mut().zip(&forms).enumerate().skip(first) {
            let (is_first, is_last) = (place == first, place + 1 == forms.len());
            band.entries.push(Entry {
                kind: index,
                layer: layer.clone(),
                form,
                spread: 1.0,
                is_first,
                is_last,
            });
        }
        Ok(())
    }
}

/// The best form that a band can afford for a kind that has `area` square metres for each thing.
fn form(kind: &Kind, band: &Band, place: usize, area: f32, is_low: bool) -> Option<Form> {
    let places = PI * band.far.powi(2) / area;
    let coarsest = kind.models.iter().map(|model| model.levels.len() - 1).max()?;
    let wanted = if is_low { place } else { place.saturating_sub(1) };
    let fits = |&level: &usize| {
        kind.models.iter().all(|model| places * model.vertex_count(level) as f32 <= MAX_VERTICES)
    };
    let is_picture = kind.has_pictures() && wanted > coarsest.max(1);
    let mesh = (wanted.min(coarsest)..=coarsest).find(fits).filter(|_| !is_picture);
    let has_room = places <= MAX_PLACES && places * band.share() <= MAX_PICTURES;
    mesh.map(Form::Mesh).or((kind.has_pictures() && has_room).then_some(Form::Picture))
}
