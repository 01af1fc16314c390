//! A test scene with all the crate's plugins: a wooded shore, through the real renderer.

use std::{fs, io::BufWriter, path::Path, time::Duration};

use avian3d::PhysicsPlugins;
use bevy::{
    camera::Viewport,
    math::DVec2,
    pbr::MaterialExtension,
    prelude::*,
    render::{render_resource::AsBindGroup, settings::WgpuSettings},
};
use bevy_diamond_square::{
    LayerQuality, OverlayBlend, PlantQuality, Season, TerrainAppearance, TerrainEditor,
    TerrainEditorPlugin, TerrainExtensionPlugin, TerrainOverlay, TerrainPhysicsPlugin,
    TerrainPlants, TerrainSky, TerrainWeather, TerrainWeatherPlugin, WeatherConditions, prelude::*,
};

use crate::{harness::*, offscreen::*};

/// A material extension that binds four more textures to the ground's material, as a game might.
#[derive(Asset, AsBindGroup, TypePath, Clone, Default)]
pub struct ExtraTextures {
    #[texture(200)]
    #[sampler(201)]
    first: Option<Handle<Image>>,
    #[texture(202)]
    #[sampler(203)]
    second: Option<Handle<Image>>,
    #[texture(204)]
    #[sampler(205)]
    third: Option<Handle<Image>>,
    #[texture(206)]
    #[sampler(207)]
    fourth: Option<Handle<Image>>,
}

impl MaterialExtension for ExtraTextures {}

/// Marks an entity that a test case has spawned, so that it is despawned before the next case.
#[derive(Component)]
struct SpawnedByCase;

#[derive(Deref, DerefMut)]
pub struct ShoreScene {
    #[deref]
    offscreen: OffscreenApp,
    /// The cameras' transform: over water, with woods ahead and sky above the woods.
    pub eye: Transform,
    /// The name of the running case, which is used in the file names of screenshots.
    pub case: &'static str,
    taken: u32,
    reference: Option<RgbaPixels>,
}

impl ShoreScene {
    /// Loads the scene, with no camera and with time paused.
    pub fn new(device: WgpuSettings) -> Self {
        Self::with(device, ())
    }

    /// The same scene in autumn showers, and under an overlay that shades its far side.
    pub fn with_weather(device: WgpuSettings) -> Self {
        let mut game = Self::with(device, TerrainWeatherPlugin::default());
        let showers = WeatherConditions::FAIR.with_rain(0.05).with_snowfall(0.05);
        let weather =
            TerrainWeather::default().with_conditions(showers).with_season(Season::Autumn);
        let shade =
            game.app.world_mut().add_asset(Image { data: Some(vec![0, 0, 0, 100]), ..default() });
        let corner = game.eye.translation.xz().as_dvec2() + DVec2::new(150.0, -1000.0);
        let overlay = TerrainOverlay::new(shade, corner, corner + 2000.0);
        game.app
            .insert_resource(weather.with_transition(Duration::ZERO))
            .insert_resource(overlay.with_blend(OverlayBlend::Darken))
            .settle();
        game
    }

    pub fn with<M>(device: WgpuSettings, more: impl bevy::app::Plugins<M>) -> Self {
        let plugins = (
            more,
            (TerrainSkyPlugin::default(), TerrainPlantsPlugin::default()),
            (PhysicsPlugins::default(), TerrainPhysicsPlugin::default()),
            (TerrainEditorPlugin::default(), TerrainExtensionPlugin::<ExtraTextures>::default()),
        );
        let mut offscreen = OffscreenApp::empty(default(), plugins, renderer(device));
        let app = &mut offscreen.app;
        let plants = TerrainPlants::default().with_quality(PlantQuality::Low).with_distance(400.0);
        app.insert_resource(quick(Preset::Hills)).insert_resource(plants);
        app.get_mut::<TerrainEditor>().visible = false;
        app.get_mut::<Time<Virtual>>().pause();
        app.until("there is land", |app| !app.get::<Terrain>().is_empty());

        let terrain = app.get::<Terrain>().clone();
        let is_off_a_wood = |ground: &Ground| {
            let ahead =
                |metres| terrain.ground_at(ground.position.xz() + Vec2::X * metres).unwrap();
            ahead(25.0).water_depth > 0.5
                && ground.position.y < terrain.sea_level() - 1.0
                && [90.0, 130.0].map(|metres| ahead(metres).terrain_type)
                    == [TerrainType::Forest; 2]
        };
        let sea = terrain.find_nearest(Vec2::ZERO, 6000.0, 20.0, is_off_a_wood).unwrap().position;
        let eye = Transform::from_translation(sea.with_y(terrain.sea_level() + 14.0));
        let mut game = Self {
            offscreen,
            eye: eye.looking_to(Vec3::X, Vec3::Y),
            case: "",
            taken: 0,
            reference: None,
        };
        // A separate viewer keeps the land loaded while cameras come and go.
        game.app.viewer(eye.translation);
        game.reset();
        game.app.settle();
        game
    }

    /// Despawns all that a case has spawned, and restores the settings of the ground and the sky.
    pub fn reset(&mut self) {
        self.app.despawn_all::<SpawnedByCase>();
        let look = TerrainAppearance::default().with_layer_quality(LayerQuality::Low);
        self.app
            .insert_resource(look)
            .insert_resource(TerrainSky::default().with_shadow_distance(150.0));
    }

    pub fn spawn(&mut self, bundle: impl Bundle) -> Entity {
        self.app.world_mut().spawn((bundle, SpawnedByCase)).id()
    }

    pub fn entity(&mut self, entity: Entity) -> EntityWorldMut<'_> {
        self.app.world_mut().entity_mut(entity)
    }

    /// Spawns a camera at `eye`, as a game would, with the components `more`. MSAA is off for
    /// speed, unless `more` turns it on.
    pub fn camera(&mut self, more: impl Bundle) -> Entity {
        let camera = self.spawn((Camera3d::default(), self.eye, self.target.clone(), Msaa::Off));
        self.entity(camera).insert(more).id()
    }

    /// Spawns two cameras side by side, both at `eye`. `clear_color` is for the second camera.
    pub fn split_screen(&mut self, clear_color: ClearColorConfig) -> [Entity; 2] {
        let physical_size = SIZE / UVec2::new(2, 1);
        [(0, default()), (1, clear_color)].map(|(index, clear_color)| {
            let physical_position = UVec2::X * physical_size * index;
            let viewport = Some(Viewport { physical_position, physical_size, ..default() });
            self.camera(Camera { viewport, order: index as isize, clear_color, ..default() })
        })
    }

    /// Spawns a mesh at a transform that is relative to `eye`.
    pub fn spawn_mesh(
        &mut self,
        mesh: impl Into<Mesh>,
        material: StandardMaterial,
        at: Transform,
    ) -> Entity {
        let world = self.app.world_mut();
        let look = (
            Mesh3d(world.add_asset(mesh.into())),
            MeshMaterial3d(world.add_asset::<StandardMaterial>(material)),
        );
        self.spawn((look, self.eye * at))
    }

    /// Takes a screenshot, and also saves it in the target folder's `tmp/cameras` for inspection.
    pub fn screenshot(&mut self) -> RgbaPixels {
        self.app.update();
        let picture = self.offscreen.screenshot();
        self.save(&picture);
        picture
    }

    pub fn save(&mut self, picture: &RgbaPixels) {
        let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("cameras");
        fs::create_dir_all(&folder).unwrap();
        self.taken += 1;
        let file = fs::File::create(folder.join(format!("{:02} {}.png", self.taken, self.case)));
        let mut png = png::Encoder::new(BufWriter::new(file.unwrap()), SIZE.x, SIZE.y);
        png.set_color(png::ColorType::Rgba);
        png.write_header().unwrap().write_image_data(picture.as_flattened()).unwrap();
    }

    /// The reference screenshot: a single camera under Bevy's atmosphere. The first call resets the
    /// scene, and later calls return a copy.
    pub fn reference(&mut self) -> RgbaPixels {
        if self.reference.is_none() {
            self.reset();
            let camera = self.camera(());
            self.reference = Some(self.screenshot());
            self.entity(camera).despawn();
        }
        self.reference.clone().unwrap()
    }
}

/// The greatest difference in any channel, out of 255, between the mean colours of matching
/// 30-pixel squares of two screenshots. Squares that touch `ignored` are skipped. Averaging catches
/// changes of light and colour, but ignores the edges of leaves.
pub fn max_region_difference(a: &RgbaPixels, b: &RgbaPixels, ignored: URect) -> f32 {
    const SIDE: u32 = 30;
    let mean = |picture: &RgbaPixels, corner: UVec2| {
        let pixels =
            (0..SIDE * SIDE).map(|i| pixel(picture, corner + UVec2::new(i % SIDE, i / SIDE)));
        pixels.sum::<Vec3>() / (SIDE * SIDE) as f32
    };
    let corners =
        (0..SIZE.y / SIDE).flat_map(|y| (0..SIZE.x / SIDE).map(move |x| SIDE * UVec2::new(x, y)));
    corners
        .filter(|&corner| URect::from_corners(corner, corner + SIDE).intersect(ignored).is_empty())
        .map(|corner| (mean(a, corner) - mean(b, corner)).abs().max_element())
        .fold(0.0, f32::max)
}

/// The screenshot expected of a split screen, given that of a single camera: its middle half,
/// twice.
pub fn as_split_screen(picture: &RgbaPixels) -> RgbaPixels {
    picture.chunks(WIDTH).flat_map(|row| row[WIDTH / 4..][..WIDTH / 2].repeat(2)).collect()
}

pub fn unlit(color: impl Into<Color>) -> StandardMaterial {
    StandardMaterial { unlit: true, ..color.into().into() }
}
