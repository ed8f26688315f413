//! What all pictures share: their size, font and colours, and their files.

use std::io::Write;
use std::path::Path;

use anyhow::{Result, anyhow};
use plotters::coord::Shift;
use plotters::prelude::*;

use crate::error::bad_input;
use crate::lab::stored::write_whole;

pub(in crate::lab::plot) const FONT: &str = "sans-serif";
/// In pixels.
pub(in crate::lab::plot) const WIDTH: u32 = 1200;
pub(in crate::lab::plot) const PANEL_HEIGHT: u32 = 560;
/// Okabe and Ito's colours, which colour-blind readers can tell apart; without the yellow.
const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
];

#[derive(Clone, Copy)]
pub(crate) enum Format {
    Svg,
    Png,
}

/// The format that a file's name asks for.
pub(crate) fn check_ending(path: &Path) -> Result<Format> {
    match path.extension().map(|ending| ending.to_ascii_lowercase()) {
        Some(ending) if ending == "svg" => Ok(Format::Svg),
        Some(ending) if ending == "png" => Ok(Format::Png),
        _ => Err(bad_input!(
            "{}: a plot's name must end in .svg or .png",
            path.display()
        )),
    }
}

pub(in crate::lab::plot) type Area<B> = DrawingArea<B, Shift>;
pub(in crate::lab::plot) type Drawn<B> =
    Result<(), DrawingAreaErrorKind<<B as DrawingBackend>::ErrorType>>;

/// Something that fills a page.
pub(in crate::lab::plot) trait Drawing {
    /// In pixels.
    fn size(&self) -> (u32, u32);

    fn draw<B: DrawingBackend>(&self, page: Area<B>) -> Drawn<B>;

    fn save(&self, path: &Path) -> Result<()> {
        let format = check_ending(path)?;
        // The font travels with the program, as a cluster's nodes often have none.
        plotters::style::register_font(FONT, FontStyle::Normal, dejavu::sans::regular())
            .map_err(|_| anyhow!("the built-in font is damaged"))?;
        write_whole(path, |file| match format {
            Format::Svg => self.write_svg(file),
            Format::Png => self.write_png(file),
        })
    }

    fn write_svg(&self, out: &mut impl Write) -> Result<()> {
        let mut svg = String::new();
        self.draw(SVGBackend::with_string(&mut svg, self.size()).into_drawing_area())?;
        Ok(out.write_all(svg.as_bytes())?)
    }

    fn write_png(&self, out: &mut impl Write) -> Result<()> {
        let (width, height) = self.size();
        let mut pixels = vec![0; (3 * width * height) as usize];
        self.draw(BitMapBackend::with_buffer(&mut pixels, (width, height)).into_drawing_area())?;
        let mut encoder = png::Encoder::new(out, width, height);
        encoder.set_color(png::ColorType::Rgb);
        let mut writer = encoder.write_header()?;
        writer.write_image_data(&pixels)?;
        Ok(writer.finish()?)
    }
}

pub(in crate::lab::plot) fn extremes(values: impl Iterator<Item = f64>) -> Option<(f64, f64)> {
    values
        .map(|value| (value, value))
        .reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
}

pub(in crate::lab::plot) fn colour(curve: usize) -> RGBColor {
    COLOURS[curve % COLOURS.len()]
}
