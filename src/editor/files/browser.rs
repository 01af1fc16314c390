//! Files through a browser: its downloads, its file chooser, and drops on the canvas.

use std::{
    io,
    path::{Path, PathBuf},
};

use async_channel::{Receiver, Sender};
use wasm_bindgen_futures::{JsFuture, spawn_local};
use web_sys::{
    Blob, Document, DragEvent, Element, FileList, HtmlAnchorElement, HtmlInputElement, Url,
    js_sys::{Array, Uint8Array},
    wasm_bindgen::{JsCast, JsValue, closure::Closure},
};

use super::Purpose;
use crate::{
    formats::{self, FileError, FileErrorKind, ImportOptions, Imported, Output},
    generator::TerrainGenerator,
    storage::SavedWorld,
};

pub(super) const PATH_TIP: &str = "The name of what is downloaded";
/// The most cells along a side of an export. It is encoded in one go, which holds up the page.
pub(super) const MOST_CELLS: u32 = 2048;
/// The most bytes that are opened at once. They lie in memory beside what is made of them.
const MOST_BYTES: f64 = (512 << 20) as f64;
/// Milliseconds for which a download's bytes are kept, since nothing tells when it has begun.
const DOWNLOAD_TIME: i32 = 60_000;

/// What the user wants opened: a file, perhaps with its neighbours.
pub(super) struct Chosen {
    /// The name of the first.
    path: PathBuf,
    files: Result<Vec<(PathBuf, Vec<u8>)>, Refusal>,
}

enum Refusal {
    TooLarge(f64),
    Failed(String),
}

impl Chosen {
    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn world(&self) -> Result<SavedWorld, FileError> {
        SavedWorld::from_bytes(self.files()?[0].1).map_err(|error| error.in_file(&self.path))
    }

    pub fn settings(&self) -> Result<TerrainGenerator, FileError> {
        TerrainGenerator::from_ron(self.files()?[0].1).map_err(|error| error.in_file(&self.path))
    }

    pub fn heightmap(&self, options: &ImportOptions) -> Result<Imported, FileError> {
        formats::import_all(&self.files()?, options)
    }

    fn files(&self) -> Result<Vec<(&Path, &[u8])>, FileError> {
        let error = match &self.files {
            Ok(files) => {
                return Ok(files.iter().map(|(path, bytes)| (&**path, &**bytes)).collect());
            }
            Err(Refusal::TooLarge(bytes)) => FileErrorKind::TooLarge(format!(
                "{bytes} bytes were chosen, and the limit in a browser is {MOST_BYTES}"
            )),
            Err(Refusal::Failed(cause)) => FileErrorKind::Io(io::Error::other(cause.clone())),
        };
        Err(FileError::from(error).in_file(&self.path))
    }
}

pub(super) struct Chooser {
    sender: Sender<(Chosen, Purpose)>,
    receiver: Receiver<(Chosen, Purpose)>,
}

impl Default for Chooser {
    fn default() -> Self {
        let (sender, receiver) = async_channel::unbounded();
        // Without a page, as in a worker, nothing can be dropped.
        let _ = listen_for_drops(sender.clone());
        Self { sender, receiver }
    }
}

impl Chooser {
    pub fn choose(&mut self, typed: &Path, purpose: Purpose) {
        if let Err(error) = ask(self.sender.clone(), purpose) {
            let files = Err(Refusal::Failed(cause(&error)));
            let _ = self.sender.try_send((Chosen { path: typed.to_owned(), files }, purpose));
        }
    }

    pub fn take(&mut self) -> Option<(Chosen, Purpose)> {
        self.receiver.try_recv().ok()
    }
}

/// Offers what `write` gives as a download.
pub(super) fn store<T>(
    path: &Path,
    write: impl FnOnce(&mut dyn Output) -> Result<T, FileError>,
) -> Result<T, FileError> {
    let stored = formats::in_memory(write).and_then(|(bytes, written)| {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        download(&name, &bytes).map_err(|error| io::Error::other(cause(&error)))?;
        Ok(written)
    });
    stored.map_err(|error| error.in_file(path))
}

fn download(name: &str, bytes: &[u8]) -> Result<(), JsValue> {
    let link: HtmlAnchorElement = document()?.create_element("a")?.unchecked_into();
    let blob = Blob::new_with_u8_array_sequence(&Array::of1(&Uint8Array::from(bytes)))?;
    let url = Url::create_object_url_with_blob(&blob)?;
    link.set_href(&url);
    link.set_download(name);
    link.click();
    let forget = Closure::once_into_js(move || _ = Url::revoke_object_url(&url));
    let window = web_sys::window().ok_or("there is no page")?;
    window.set_timeout_with_callback_and_timeout_and_arguments_0(
        forget.unchecked_ref(),
        DOWNLOAD_TIME,
    )?;
    Ok(())
}

fn ask(sender: Sender<(Chosen, Purpose)>, purpose: Purpose) -> Result<(), JsValue> {
    let input: HtmlInputElement = document()?.create_element("input")?.unchecked_into();
    input.set_type("file");
    input.set_multiple(true);
    let own = input.clone();
    let on_change = Closure::once_into_js(move || read(own.files(), sender, purpose));
    input.set_onchange(Some(on_change.unchecked_ref()));
    input.click();
    Ok(())
}

fn listen_for_drops(sender: Sender<(Chosen, Purpose)>) -> Result<(), JsValue> {
    let listener = Closure::<dyn Fn(DragEvent)>::new(move |event: DragEvent| {
        let target = event.target().and_then(|target| target.dyn_into::<Element>().ok());
        if target.is_some_and(|target| target.tag_name().eq_ignore_ascii_case("canvas")) {
            // Or the browser would leave the page to show the file.
            event.prevent_default();
            if event.type_() == "drop" {
                let files = event.data_transfer().and_then(|transfer| transfer.files());
                read(files, sender.clone(), Purpose::Open);
            }
        }
    });
    let (document, listener) = (document()?, listener.into_js_value());
    ["dragover", "drop"].iter().try_for_each(|kind| {
        document.add_event_listener_with_callback(kind, listener.unchecked_ref())
    })
}

/// Sends the files on, once the browser has read them.
fn read(list: Option<FileList>, sender: Sender<(Chosen, Purpose)>, purpose: Purpose) {
    let files: Vec<_> =
        list.iter().flat_map(|list| (0..list.length()).filter_map(|i| list.get(i))).collect();
    let Some(path) = files.first().map(|file| file.name().into()) else { return };
    let contents = async move {
        let bytes = files.iter().map(|file| file.size()).sum();
        if bytes > MOST_BYTES {
            return Err(Refusal::TooLarge(bytes));
        }
        let mut contents = Vec::new();
        for file in files {
            let buffer = JsFuture::from(file.array_buffer()).await;
            let buffer = buffer.map_err(|error| Refusal::Failed(cause(&error)))?;
            contents.push((file.name().into(), Uint8Array::new(&buffer).to_vec()));
        }
        Ok(contents)
    };
    spawn_local(async move {
        // Nobody listens any more if the app has ended.
        let _ = sender.try_send((Chosen { path, files: contents.await }, purpose));
    });
}

fn document() -> Result<Document, JsValue> {
    web_sys::window().and_then(|window| window.document()).ok_or_else(|| "there is no page".into())
}

fn cause(error: &JsValue) -> String {
    error.as_string().unwrap_or_else(|| format!("{error:?}"))
}
