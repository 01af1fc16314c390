//! LOD selection for plants: which scatter layers are drawn in each distance band, and whether as
//! meshes or as impostors, within fixed budgets. The plan is a pure function of its inputs.

use std::{f32::consts::PI, sync::Arc};

use super::{
    library::ModelLibrary,
    model_set::{ModelSet, PlantCategory},
    settings::{PlantQuality, TerrainPlants},
};
use crate::{
    land::scatter::{Flora, ScatterLayer},
    scene::lifecycle::DrawLimits,
    terrain::Terrain,
};

/// The far edges of the LOD bands, in metres. A last band ends at the settings' draw distance.
const BAND_ENDS: [f32; 8] =
    [18.0, 50.0, ModelSet::MESH_DISTANCE, 320.0, 800.0, 1800.0, 3500.0, 6500.0];
/// The fraction of a band's far distance at which the crossfade to the next band starts.
pub(super) const FADE_START: f32 = 0.8;
/// Distant impostors are thinned out and widened: `[start in metres, exponent]`. The fraction that
/// is drawn is `(start / distance) ^ exponent`.
pub(super) const THINNING: [f32; 2] = [600.0, 1.3];
/// A band that ends beyond this many metres casts no shadows, which would be smaller than a texel
/// of the shadow map.
const MAX_SHADOW_DISTANCE: f32 = 1800.0;
/// The largest draw distance at low quality, in metres.
const LOW_DISTANCE: f32 = 1800.0;
/// One layer's budget within a band's far distance: mesh vertices, impostors, and candidate
/// positions that the scatter must test.
const MAX_VERTICES: f32 = 800_000.0;
const MAX_IMPOSTORS: f32 = 600_000.0;
const MAX_CANDIDATES: f32 = 4.5e6;
/// The largest height or radius of a custom model, in metres.
const MAX_SIZE: f32 = 250.0;
/// For each of the nearest bands: the grass tufts it adds per hectare, and their width scale.
const GRASS_BANDS: [(f32, f32); 3] = [(80_000.0, 1.0), (17_000.0, 1.5), (1_800.0, 2.6)];
/// The same for the herbs of a forest's floor.
const HERB_BANDS: [(f32, f32); 2] = [(9_000.0, 1.0), (4_500.0, 1.35)];
/// The fraction of ground cover that low quality keeps. Its grass also ends a band sooner.
const LOW_DENSITY: f32 = 0.3;
/// The approximate width of a clump of grass in the arid flora, in metres.
const TUSSOCK_WIDTH: f32 = 1.2;
/// Flower tufts per hectare.
const FLOWER_DENSITY: f32 = 5_000.0;
/// The approximate width of a patch of flowers, in metres.
const FLOWER_PATCH: f32 = 7.0;

const NO_SUCH_LAYER: &str =
    "the world has no layer of that name; add one to the generator's `scatter`";

/// How a model is drawn in an LOD band.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum PlantLod {
    /// As a mesh, at this level of detail.
    Mesh(usize),
    Impostor,
}

/// Which shadow maps the plants of one layer in one LOD band are drawn into. A *coarse* map is one
/// whose texels are too wide to tell a tree's mesh from its impostor.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum ShadowRole {
    None,
    /// All shadow maps, over the band's own distances.
    AsDrawn,
    /// Meshes, which coarse maps leave out.
    FineOnly,
    /// Impostors, which in coarse maps also stand in for the meshes of the nearer bands.
    Substitute,
}

/// How one scatter layer is drawn in one LOD band.
#[derive(PartialEq)]
pub(super) struct LodBandLayer {
    /// The index of the layer's model set in the library.
    pub set_index: usize,
    pub layer: ScatterLayer,
    pub form: PlantLod,
    /// Multiplies the width of the models, so that sparse distant grass still covers the ground.
    pub width_scale: f32,
    /// Whether this is the nearest band that draws these instances, so that they do not fade in.
    pub is_first: bool,
    /// Whether this is the furthest band that draws these instances, so that they shrink away.
    pub is_last: bool,
    pub shadow_role: ShadowRole,
}

impl LodBandLayer {
    /// A layer that is drawn in one band only, at its models' own width and without shadows.
    fn new(set_index: usize, layer: ScatterLayer, form: PlantLod) -> Self {
        let shadow_role = ShadowRole::None;
        Self {
            set_index,
            layer,
            form,
            width_scale: 1.0,
            is_first: true,
            is_last: true,
            shadow_role,
        }
    }
}

/// A range of distances from the viewers, and the layers that are drawn in that range.
#[derive(PartialEq)]
pub(super) struct LodBand {
    /// The band's near edge, in metres of apparent (zoom-adjusted) distance, as is `far`.
    pub near: f32,
    pub far: f32,
    pub entries: Vec<LodBandLayer>,
}

impl LodBand {
    /// The largest fraction of impostors that thinning leaves anywhere in the band, which is the
    /// fraction that its tiles must hold.
    pub fn impostor_share(&self) -> f32 {
        (THINNING[0] / (FADE_START * self.near)).powf(THINNING[1]).min(1.0)
    }
}

#[derive(Default)]
pub(super) struct PlantLodPlan {
    pub library: Arc<ModelLibrary>,
    /// The LOD bands, nearest first. Bands with nothing to draw are left out.
    pub bands: Vec<LodBand>,
    pub draw_limits: DrawLimits,
    /// An error message for each layer that cannot be drawn.
    pub errors: Vec<String>,
}

impl PlantLodPlan {
    pub fn new(
        library: Arc<ModelLibrary>,
        terrain: &Terrain,
        settings: &TerrainPlants,
        draw_limits: DrawLimits,
    ) -> Self {
        let is_low = settings.quality == PlantQuality::Low;
        let most = if is_low { LOW_DISTANCE } else { f32::INFINITY };
        let distance = settings.distance.min(most).min(draw_limits.distance).round();
        let nearer_ends = BAND_ENDS.into_iter().filter(|&end| end < FADE_START * distance);
        let ends: Vec<_> = nearer_ends.chain([distance]).collect();
        let band = |(near, &far)| LodBand { near, far, entries: Vec::new() };
        let bands = [0.0].into_iter().chain(ends.clone()).zip(&ends).map(band).collect();
        let mut plan = Self { library: library.clone(), bands, draw_limits, errors: Vec::new() };

        let layers = terrain.layers();
        let is_drawn = |(_, set): &(_, &ModelSet)| !settings.omitted.contains(&set.layer);
        for (index, set) in library.sets.iter().enumerate().filter(is_drawn) {
            let result = match (set.category, layers.iter().find(|layer| layer.name == set.layer)) {
                (_, Some(layer)) => plan.add_layer(index, layer, terrain, is_low),
                (PlantCategory::Grass | PlantCategory::Flower | PlantCategory::Herb, None) => {
                    plan.add_grass(index, terrain, is_low);
                    continue;
                }
                (PlantCategory::Custom, None) => Err(NO_SUCH_LAYER.into()),
                // The world's climate rules this layer out, or the library is of the last flora.
                (_, None) => continue,
            };
            if let Err(cause) = result {
                plan.errors.push(format!("\"{}\" is not drawn: {cause}", set.layer));
            }
        }
        plan.bands.retain(|band| !band.entries.is_empty());
        plan
    }

    /// Adds ground cover, which has no scatter layer in the world. Each band gets a layer of
    /// its own, whose tufts add to those of the further bands.
    fn add_grass(&mut self, set_index: usize, terrain: &Terrain, is_low: bool) {
        let set = &self.library.sets[set_index];
        let (bands, share) =
            if is_low { (GRASS_BANDS.len() - 1, LOW_DENSITY) } else { (GRASS_BANDS.len(), 1.0) };
        for (band_index, band) in self.bands.iter_mut().take(bands).enumerate() {
            let (tufts, width_scale) = GRASS_BANDS[band_index];
            let layer = |density| {
                let layer = ScatterLayer::new(&set.layer, density * share);
                layer.with_spacing(0.0).with_scale(0.65, 1.3)
            };
            let (layer, width_scale) = match set.category {
                PlantCategory::Grass if self.library.flora == Some(Flora::Arid) => {
                    (layer(tufts / 2.0).with_clumps(1.0, TUSSOCK_WIDTH), width_scale)
                }
                PlantCategory::Grass => (layer(tufts).with_alignment(0.4), width_scale),
                PlantCategory::Herb => match HERB_BANDS.get(band_index) {
                    Some(&(density, width_scale)) => {
                        (layer(density).with_alignment(1.0), width_scale)
                    }
                    None => continue,
                },
                _ if band_index == 1 => (layer(FLOWER_DENSITY).with_clumps(1.0, FLOWER_PATCH), 1.0),
                _ => continue,
            };
            // A tiny wrapping world squeezes the scatter grid, which would be far too dense.
            if terrain.places(&layer).pitch().min_element() < 0.5 * f64::from(layer.grid_pitch()) {
                continue;
            }
            let entry = LodBandLayer::new(set_index, layer, PlantLod::Mesh(0));
            band.entries.push(LodBandLayer { width_scale, ..entry });
        }
    }

    /// Adds a scatter layer to each band that can afford it, or says why it cannot be drawn.
    fn add_layer(
        &mut self,
        set_index: usize,
        layer: &ScatterLayer,
        terrain: &Terrain,
        is_low: bool,
    ) -> Result<(), String> {
        let set = &self.library.sets[set_index];
        let sizes = set.models.iter().map(|model| model.height.max(model.radius));
        let size = sizes.fold(0.0, f32::max) * layer.scale[1];
        if set.category == PlantCategory::Custom && size > MAX_SIZE {
            return Err(format!(
                "at the layer's greatest scale a model reaches {size:.0} m from its origin, but the most is \
                 {MAX_SIZE}; are its units metres? If not, scale it with `PlantModel::with_transform`"
            ));
        }
        let area = terrain.places(layer).spacing().element_product() as f32;
        let distance = set.distance * if set.scales_distance { layer.scale[1] } else { 1.0 };
        // The layer's last band is the one whose far edge is nearest to the draw distance by ratio.
        let bands = self.bands.iter().take_while(|band| band.near * band.far <= distance.powi(2));
        let choose = |(index, band)| best_form(set, band, index, area, is_low);
        let forms: Vec<_> = bands.enumerate().map_while(choose).collect();
        let Some(&finest) = forms.first().filter(|form| **form != PlantLod::Impostor) else {
            let most = MAX_VERTICES * area / (PI * BAND_ENDS[0].powi(2));
            return Err(format!(
                "at its density, a model's coarsest level may have at most {most:.0} vertices"
            ));
        };
        // Leading bands with the same mesh LOD are merged into the furthest of them.
        let first = forms.iter().take_while(|&&form| form == finest).count() - 1;
        // A flat impostor passes for a crown of leaves, but would shade half of a solid model.
        let substitute = forms.iter().position(|&form| form == PlantLod::Impostor);
        let substitute = substitute
            .filter(|_| set.category != PlantCategory::Custom && !self.library.is_low_poly);
        for (index, (band, &form)) in self.bands.iter_mut().zip(&forms).enumerate().skip(first) {
            let (is_first, is_last) = (index == first, index + 1 == forms.len());
            let entry = LodBandLayer::new(set_index, layer.clone(), form);
            let shadow_role = match substitute {
                _ if band.far > MAX_SHADOW_DISTANCE => ShadowRole::None,
                Some(substitute) if index < substitute => ShadowRole::FineOnly,
                Some(substitute) if index == substitute => ShadowRole::Substitute,
                _ => ShadowRole::AsDrawn,
            };
            band.entries.push(LodBandLayer { is_first, is_last, shadow_role, ..entry });
        }
        Ok(())
    }
}

/// The most detailed form of a model set that fits the budgets of band number `index`, if any does.
/// `area` is the ground per instance, in square metres.
fn best_form(
    set: &ModelSet,
    band: &LodBand,
    index: usize,
    area: f32,
    is_low: bool,
) -> Option<PlantLod> {
    let count = PI * band.far.powi(2) / area;
    let coarsest = set.models.iter().map(|model| model.levels.len() - 1).max()?;
    let wanted = if is_low { index } else { index.saturating_sub(1) };
    let fits = |&level: &usize| {
        set.models.iter().all(|model| count * model.vertex_count(level) as f32 <= MAX_VERTICES)
    };
    let is_impostor = set.has_impostors() && wanted > coarsest.max(1);
    let mesh = (wanted.min(coarsest)..=coarsest).find(fits).filter(|_| !is_impostor);
    let has_room = count <= MAX_CANDIDATES && count * band.impostor_share() <= MAX_IMPOSTORS;
    mesh.map(PlantLod::Mesh).or((set.has_impostors() && has_room).then_some(PlantLod::Impostor))
}
