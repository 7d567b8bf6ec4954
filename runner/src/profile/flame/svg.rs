//! Lays a flamegraph out with inferno, then rewrites the labels and colours of its bars.
//!
//! Inferno reads stacks as text, where `;` or a trailing number in a name would corrupt the stack,
//! and it chooses colours by name alone. So it is given each bar's index as the name, and its SVG
//! is rewritten afterwards.

use std::convert::Infallible;
use std::io::Write;

use anyhow::{Context, Result};
use inferno::flamegraph::color::{BackgroundColor, Color};
use inferno::flamegraph::{self, Options};
use quick_xml::events::{BytesCData, BytesStart, BytesText, Event};
use quick_xml::{Reader, Writer};

use super::Direction;
use super::colour::Colour;
use super::label;
use super::tree::Flame;

/// The width at which labels are fitted for viewers that run no script. A browser refits them.
const WIDTH: f64 = 1200.0;
const FONT_SIZE: usize = 12;

/// A bar narrower than `1 / NARROWEST` of the graph is not drawn; its width stays in its caller.
const NARROWEST: u128 = 10_000;

/// The name of a placeholder bar that takes up the root's self cost, and is not drawn.
const FILLER: &str = "0";

const STYLE: &str = "#title { font-family:sans-serif; font-weight:600 } \
    #subtitle, #legend text { font-family:sans-serif; fill:#555 } #search { opacity:0.7 } \
    #frames rect { rx:2px } #frames > g:not(:hover) > rect { stroke:#fff; stroke-width:0.5 } \
    #frames text { stroke:none } .inlined { font-style:italic }";

/// How one bar is shown.
pub(super) struct BarStyle {
    pub name: String,
    /// Shown in parentheses after the name in the tooltip. Its own parentheses are removed, so that
    /// the script can find where the name ends.
    pub detail: String,
    pub colour: Colour,
    pub inlined: bool,
}

pub(super) struct Svg<'a> {
    pub flame: &'a Flame,
    pub title: String,
    pub subtitle: String,
    pub legend: Vec<(Colour, &'static str)>,
    pub direction: Direction,
    pub style: &'a dyn Fn(usize) -> BarStyle,
}

impl Svg<'_> {
    pub(super) fn write(&self, out: &mut dyn Write) -> Result<()> {
        let mut options = Options::default();
        options.title.clone_from(&self.title);
        options.subtitle = Some(self.subtitle.clone());
        options.bgcolors = Some(BackgroundColor::Flat(Color { r: 255, g: 255, b: 255 }));
        options.font_size = FONT_SIZE;
        options.frame_height = 18;
        options.name_type = String::new();
        options.min_width = 0.0;
        options.deterministic = true;
        // In flame chart mode inferno does not sort the stacks, but it does reverse them.
        options.flame_chart = true;
        if self.direction == Direction::Inverted {
            options.direction = flamegraph::Direction::Inverted;
        }
        let mut plain = Vec::new();
        let lines = self.numbered_stacks();
        flamegraph::from_lines(&mut options, lines.iter().rev().map(String::as_str), &mut plain)?;
        self.rewrite(&plain, &mut Writer::new(out))
    }

    fn numbered_stacks(&self) -> Vec<String> {
        // Each bar takes the larger cost of the two runs, so that vanished stacks remain visible.
        let mut widths = self.flame.sums(|bar| bar.own[0].max(bar.own[1]));
        // Inferno's JavaScript adds widths as doubles, so scale them down to fit 53 bits.
        let excess = (128 - widths[0].leading_zeros()).saturating_sub(f64::MANTISSA_DIGITS);
        widths.iter_mut().for_each(|width| *width >>= excess);
        widths[0] = widths[0].max(1);

        let mut lines = Vec::new();
        let wide_enough = |bar: usize| widths[bar] * NARROWEST >= widths[0];
        let Ok(()) = self.flame.walk::<Infallible>(wide_enough, |path, children| {
            let own =
                widths[path[path.len() - 1]] - children.iter().map(|&c| widths[c]).sum::<u128>();
            let stack: Vec<_> = path[1..].iter().map(usize::to_string).collect();
            match (own, stack.is_empty()) {
                (0, _) => {}
                (_, true) => lines.push(format!("{FILLER} {own}")),
                (_, false) => lines.push(format!("{} {own}", stack.join(";"))),
            }
            Ok(())
        });
        lines
    }

    fn rewrite(&self, plain: &[u8], out: &mut Writer<&mut dyn Write>) -> Result<()> {
        let mut reader = Reader::from_reader(plain);
        loop {
            match reader.read_event()? {
                Event::Eof => return Ok(out.get_mut().flush()?),
                Event::Start(tag) if tag.name().as_ref() == b"g" => {
                    self.write_bar(&mut reader, out)?
                }
                Event::Start(tag) if attribute(&tag, "id").as_deref() == Some("frames") => {
                    out.create_element("style").write_text_content(BytesText::new(STYLE))?;
                    out.create_element("script")
                        .write_cdata_content(BytesCData::new(label::script()))?;
                    out.write_event(Event::Start(tag))?;
                }
                Event::Start(tag) if attribute(&tag, "id").as_deref() == Some("subtitle") => {
                    // The subtitle's row is shared: the legend on the left, the text on the right.
                    let y = attribute(&tag, "y").context("inferno's subtitle has no position")?;
                    let y = y.parse::<f64>()? - 4.0;
                    self.write_legend(y, out)?;
                    let y = y.to_string();
                    let placed = [("id", "subtitle"), ("x", "100%"), ("dx", "-10"), ("y", &y)];
                    let tag = BytesStart::new("text").with_attributes(placed);
                    out.write_event(Event::Start(
                        tag.with_attributes([("style", "text-anchor:end")]),
                    ))?;
                }
                other => out.write_event(other)?,
            }
        }
    }

    /// Replaces the `<g>` that `reader` has just entered.
    fn write_bar(
        &self,
        reader: &mut Reader<&[u8]>,
        out: &mut Writer<&mut dyn Write>,
    ) -> Result<()> {
        let (mut title, mut rect, mut text) = (None, None, None);
        loop {
            match reader.read_event()? {
                Event::Text(first) if title.is_none() => title = Some(first.into_inner()),
                Event::Empty(tag) => rect = Some(tag),
                Event::Start(tag) if tag.name().as_ref() == b"text" => text = Some(tag),
                Event::End(tag) if tag.name().as_ref() == b"g" => break,
                Event::Eof => break,
                _ => {}
            }
        }
        let ((title, rect), text) =
            title.zip(rect).zip(text).context("inferno drew an empty bar")?;
        let style = match String::from_utf8_lossy(&title).split(' ').next().unwrap_or_default() {
            FILLER => return Ok(()),
            "all" => (self.style)(0),
            number => (self.style)(number.parse()?),
        };
        let width = attribute(&rect, "width").context("inferno drew a bar without a width")?;
        let short = label::shorten(&style.name);
        let label = label::fit(
            &style.name,
            &short,
            width.trim_end_matches('%').parse::<f64>()? / 100.0 * WIDTH,
        );
        let shape = rect.attributes().flatten().filter(|known| known.key.as_ref() != b"fill");

        let group = BytesStart::new("g")
            .with_attributes(style.inlined.then_some(("class", "inlined")))
            .with_attributes((short != style.name).then_some(("data-short", &*short)));
        out.write_event(Event::Start(group.borrow()))?;
        let tooltip = format!("{} ({})", style.name, style.detail.replace(['(', ')'], " "));
        out.create_element("title").write_text_content(BytesText::new(&tooltip))?;
        let fill = style.colour.to_string();
        out.create_element("rect")
            .with_attributes(shape)
            .with_attribute(("fill", &*fill))
            .write_empty()?;
        let text = out.create_element("text").with_attributes(text.attributes().flatten());
        text.write_text_content(BytesText::new(&label))?;
        Ok(out.write_event(Event::End(group.to_end()))?)
    }

    fn write_legend(&self, baseline: f64, out: &mut Writer<&mut dyn Write>) -> Result<()> {
        let mut x = 10;
        let out = out.get_mut();
        write!(out, r#"<g id="legend">"#)?;
        for (colour, label) in &self.legend {
            let (top, text_x) = (baseline - 10.0, x + 16);
            write!(
                out,
                r#"<rect x="{x}" y="{top}" width="12" height="12" rx="2" fill="{colour}"/>"#
            )?;
            write!(out, r#"<text x="{text_x}" y="{baseline}">{label}</text>"#)?;
            x += 34 + label.len() * 6;
        }
        Ok(write!(out, "</g>")?)
    }
}

fn attribute(tag: &BytesStart, name: &str) -> Option<String> {
    Some(String::from_utf8_lossy(&tag.try_get_attribute(name).ok()??.value).into_owned())
}
