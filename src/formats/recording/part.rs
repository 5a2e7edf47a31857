//! One file of a recording, which is a whole pcapng file after every flush.

use std::{
    fs::File,
    io::{ErrorKind, Seek, SeekFrom, Write},
    path::{Path, PathBuf},
    time::Duration,
};

use anyhow::anyhow;
use byteorder::LittleEndian;
use pcap_file::{
    DataLink, Endianness,
    pcapng::{
        PcapNgWriter, RawBlock,
        blocks::{
            enhanced_packet::{EnhancedPacketBlock, EnhancedPacketOption},
            interface_description::{
                InterfaceDescriptionBlock, InterfaceDescriptionOption, InterfaceTsResolution,
            },
            opt_common::CommonOption,
            section_header::{SectionHeaderBlock, SectionHeaderOption},
        },
    },
};

use super::{
    annotation::Annotation,
    file::{self, Loss},
};
use crate::model::{Chunk, Time};

/// The directions in a packet's flags, for sides 0 and 1.
const DIRECTIONS: [u32; 2] = [0b10, 0b01];

pub struct Part {
    path: PathBuf,
    file: File,
    blocks: PcapNgWriter<Vec<u8>>,
    /// The size of the file, which ends with a whole block.
    written: u64,
    /// Whether the file is one on a disk, which can be looked at and written over.
    is_regular: bool,
    /// Where the last block starts, if that is a note of silence.
    last_note: Option<u64>,
}

impl Part {
    pub fn create(
        path: &Path,
        overwrite: bool,
        sources: &[String],
        annotation: &Annotation,
    ) -> anyhow::Result<Self> {
        let blocks = header(sources, annotation)?;
        let file = file::create(path, overwrite)?;
        let (path, is_regular) = (path.to_owned(), file::is_regular(&file));
        let mut part = Self { path, file, blocks, written: 0, is_regular, last_note: None };
        part.flush()?;
        Ok(part)
    }

    /// Replaces all that a file on a disk holds with a new header.
    pub fn start_again(
        &mut self,
        sources: &[String],
        annotation: &Annotation,
    ) -> anyhow::Result<()> {
        self.file.set_len(0)?;
        (self.blocks, self.written) = (header(sources, annotation)?, 0);
        self.file.rewind()?;
        self.flush()
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// How many bytes wait for a flush.
    pub fn gathered(&self) -> usize {
        self.blocks.get_ref().len()
    }

    /// What another program has done to the file, if anything.
    pub fn loss(&self) -> Option<Loss> {
        self.is_regular.then(|| file::loss(&self.file, &self.path, self.written))?
    }

    /// Lets go of the file, and gives the blocks that were not written to it.
    pub fn abandon(&mut self) -> Vec<u8> {
        // The lock ends with the file in any case.
        let _ = self.file.unlock();
        std::mem::take(self.blocks.get_mut())
    }

    /// Adds the blocks of a part that was abandoned.
    pub fn take_over(&mut self, blocks: &[u8]) {
        self.blocks.get_mut().extend(blocks);
    }

    /// Adds a packet, unless that takes the file past `limit` bytes. Says whether it did.
    pub fn add(&mut self, packet: &EnhancedPacketBlock<'_>, limit: u64) -> anyhow::Result<bool> {
        let before = self.blocks.get_ref().len();
        self.blocks.write_pcapng_block(packet.clone())?;
        let gathered = self.blocks.get_ref().len();
        if self.written + gathered as u64 > limit {
            self.blocks.get_mut().truncate(before);
            return Ok(false);
        }
        self.last_note = None;
        Ok(true)
    }

    /// Writes that nothing was heard up to `now`, within `limit` as for [`Part::add`]. The note
    /// takes the place of one just before it, so that silence does not fill a disk.
    pub fn note_silence(&mut self, now: Time, limit: u64) -> anyhow::Result<bool> {
        self.flush()?;
        let limit = match self.last_note.filter(|_| self.is_regular) {
            Some(start) => {
                self.written = self.file.seek(SeekFrom::Start(start))?;
                u64::MAX
            }
            None => limit,
        };
        let nothing = Chunk::new(Some(now), Vec::new());
        let fits = self.add(&packet(&nothing, Some(&Annotation::Quiet))?, limit)?;
        self.last_note = fits.then_some(self.written);
        self.flush().map(|()| fits)
    }

    pub fn flush(&mut self) -> anyhow::Result<()> {
        let gathered = self.blocks.get_mut();
        let outcome = self.file.write_all(gathered);
        match outcome {
            Ok(()) => self.written += gathered.len() as u64,
            Err(_) => {
                let size = self.file.metadata().map_or(0, |file| file.len());
                let fitted = gathered.get(..size.saturating_sub(self.written) as usize);
                self.written += whole_blocks(fitted.unwrap_or_default()) as u64;
                // Should this fail too, a reader still gets every whole block, and a warning.
                drop(self.file.set_len(self.written));
            }
        }
        gathered.clear();
        outcome.map_err(|error| {
            let advice = match error.kind() {
                ErrorKind::FileTooLarge => {
                    "it has reached the size limit of its file system or of `ulimit -f`, so rotate \
                     at a smaller size"
                }
                _ => "free some disk space, or rotate and keep fewer files",
            };
            let name = self.path.display();
            anyhow!(
                "cannot go on recording to {name}, which is valid up to here: {error}; {advice}"
            )
        })
    }
}

impl Drop for Part {
    fn drop(&mut self) {
        // Whoever wants to hear of a failure flushes first.
        drop(self.flush());
    }
}

/// How many of `bytes` belong to blocks that are complete.
fn whole_blocks(bytes: &[u8]) -> usize {
    let mut rest = bytes;
    while let Ok((after, _)) = RawBlock::from_slice::<LittleEndian>(rest) {
        rest = after;
    }
    bytes.len() - rest.len()
}

fn header(sources: &[String], annotation: &Annotation) -> anyhow::Result<PcapNgWriter<Vec<u8>>> {
    let section = SectionHeaderBlock {
        endianness: Endianness::Little,
        options: vec![
            SectionHeaderOption::UserApplication(
                concat!("modtap ", env!("CARGO_PKG_VERSION")).into(),
            ),
            SectionHeaderOption::Common(comment(annotation)?),
        ],
        ..SectionHeaderBlock::default()
    };
    let mut blocks = PcapNgWriter::with_section_header(Vec::new(), section)?;
    for source in sources {
        blocks.write_pcapng_block(InterfaceDescriptionBlock {
            linktype: DataLink::USER0,
            snaplen: 0,
            options: vec![
                InterfaceDescriptionOption::IfName(source.clone().into()),
                InterfaceDescriptionOption::IfTsResol(InterfaceTsResolution::NANO),
            ],
        })?;
    }
    Ok(blocks)
}

/// The block for `chunk`. A stamp of 0 stands for no time.
pub fn packet<'a>(
    chunk: &'a Chunk,
    annotation: Option<&Annotation>,
) -> anyhow::Result<EnhancedPacketBlock<'a>> {
    let direction = chunk.side.and_then(|side| DIRECTIONS.get(usize::from(side)));
    let mut options = Vec::from_iter(direction.copied().map(EnhancedPacketOption::Flags));
    if let Some(annotation) = annotation {
        options.push(EnhancedPacketOption::Common(comment(annotation)?));
    }
    let nanos = chunk.time.and_then(|time| time.nanos.try_into().ok());
    Ok(EnhancedPacketBlock {
        interface_id: 0,
        timestamp: Duration::from_nanos(nanos.unwrap_or(0)),
        original_len: chunk.bytes.len().try_into()?,
        data: chunk.bytes.as_slice().into(),
        options,
    })
}

fn comment(annotation: &Annotation) -> anyhow::Result<CommonOption<'static>> {
    Ok(CommonOption::Comment(annotation.comment()?.into()))
}
