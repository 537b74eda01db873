"""Reads one container's audio stream as packets or frames, each at its time on the file's `Timeline`."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from itertools import chain
from typing import Any

import av
from av.container import InputContainer

from samesong.audio.timeline import SLACK_SECONDS, Timeline

LONGEST_CREDIBLE_SECONDS = 24 * 3600  # a header that claims more may have taken a live stream's clock for a length

# By FFmpeg's names. These have no timestamps but what FFmpeg counts up.
_BARE = {"mp3", "aac", "loas", "ac3", "eac3", "dts", "amr"}
# These can go straight to a sample.
_SAMPLE_INDEXED = {"wav", "w64", "aiff", "au", "caf", "flac", "wv", "ape", "tta"}
# These cannot hold a gap, so one is audio that the demuxer has passed over.
_GAPLESS = {"flac", "ogg", "wv"}
_STATING_THEIR_LENGTH = {"flac", "wv", "ape", "tta", "mov", "matroska"}
_PADDED = {"mpegts", "mpeg"}

_MOST_ERRORS_IN_A_ROW = 2000
_LARGEST_BARE_PACKET = 8192
_MOST_OVERHEAD_BYTES = 2048
_LONGEST_STILL_SECONDS = 10.0  # between two packets of a picture that is running
_CLOSING_TAGS = (b"APETAGEX", b"LYRICSBEGIN")
_JOINING_TAGS = re.compile(rb"ID3[\x02-\x04]\x00")


class Demuxer:
    """The `stream` of a whole file, or of one link of a chain."""

    def __init__(self, container: InputContainer, stream: av.AudioStream, timeline: Timeline) -> None:
        self.container, self.stream, self._timeline = container, stream, timeline
        self.format = container.format.name.partition(",")[0]
        self.start_stamp = None if container.start_time is None else container.start_time / av.time_base
        self._tick = float(stream.time_base or 0)
        self._last_packets: dict[int, av.Packet[Any]] = {}
        self._picture = math.inf, math.inf  # the timestamps between which it has been running
        self._stray_bytes = 0  # that belong to no packet, since the last of audio
        self._failed = False  # since the last frame
        stream.codec_context.thread_count = 1
        if self.start_stamp is None and self._is_indexed:
            self.start_stamp = 0.0

    @cached_property
    def seconds(self) -> float | None:
        """The length that the header claims, unless the clock may have misled it."""
        claimed = (self.container.duration or 0) / av.time_base
        if self.format == "matroska" and claimed > (self.start_stamp or 0):  # it counts from timestamp 0
            claimed -= self.start_stamp or 0
        counted = self.format in _BARE or self.format in _SAMPLE_INDEXED
        return claimed if claimed > 0 and (counted or claimed <= LONGEST_CREDIBLE_SECONDS) else None

    @cached_property
    def _is_indexed(self) -> bool:
        """Whether a timestamp alone gives the time, so that nothing before it need be read."""
        video = self.format == "matroska" and len(self.container.streams) > len(self.container.streams.audio)
        return self.seconds is not None and (self.format in _SAMPLE_INDEXED or self.format == "mov" or video)

    def seek(self, time: float) -> None:
        """To a packet a little before `time`; or nowhere, if the file does not allow it."""
        if self._is_indexed and time < (self.seconds or 0):
            with suppress(av.FFmpegError):
                self.container.seek(round((time + (self.start_stamp or 0)) * av.time_base))

    def packets(self) -> Iterator["av.Packet[Any]"]:
        """Every packet of the stream that can be found."""
        errors, own, end = 0, self.stream.index, None
        picture = next((each.index for each in self.container.streams.video), None)
        while errors < _MOST_ERRORS_IN_A_ROW:
            try:
                for packet in self.container.demux():
                    if not (size := packet.size):
                        continue
                    errors, position, index = 0, packet.pos, packet.stream_index
                    if position is not None:
                        self._stray_bytes += position - (end or position)
                        end = position + size
                    self._last_packets[index] = packet
                    if index == own:
                        yield packet
                        self._stray_bytes = 0
                    elif index == picture and packet.pts is not None:
                        stamp, (first, last) = float(packet.pts * packet.time_base), self._picture
                        self._picture = first if abs(stamp - last) < _LONGEST_STILL_SECONDS else stamp, stamp
                return
            except av.FFmpegError:
                errors, self._failed = errors + 1, True
            except IndexError:
                return  # PyAV 18, flushing a stream that appeared midway; all the audio has been read

    def pass_over(self, packet: "av.Packet[Any]") -> float:
        """Moves the timeline past a packet that is not decoded, and returns its start."""
        stamp, seconds = None if packet.pts is None else packet.pts * self._tick, (packet.duration or 0) * self._tick
        return self._timeline.place(stamp, seconds, bridged=self._bridged(stamp), exact=True)

    def frames(self, skip_until: float) -> Iterator[tuple[float, av.AudioFrame]]:
        """Each frame with its time. Packets that start before `skip_until` are not decoded."""
        timeline, timed = self._timeline, self.format not in _BARE
        packets, resuming = self._from(skip_until) if skip_until else self.packets(), bool(skip_until)
        closed = False
        unread = shortfall = read_bytes = read_seconds = 0.0
        for packet in packets:
            frames, size = self._decoded(packet), packet.size
            suspect = frames is None or (not timed and size > _LARGEST_BARE_PACKET)
            # What follows a closing tag's first bytes is its picture or lyrics.
            closed = closed or (suspect and any(mark in bytes(packet) for mark in _CLOSING_TAGS))
            if suspect and not closed and not _JOINING_TAGS.search(bytes(packet)):
                # In a bare stream, the parser runs on through bytes that are no audio, and calls them one packet.
                by_size = size * read_seconds / read_bytes if read_bytes and not timed else 0
                unread += max((packet.duration or 0) * self._tick, by_size)
            if frames is None and not timed:
                timeline.place(None, (packet.duration or 0) * self._tick)
            for frame in frames or ():
                before, seconds = timeline.position, frame.samples / frame.sample_rate
                stamp = frame.pts * self._tick if (timed or resuming) and frame.pts is not None else None
                bridged = 0 if stamp is None else self._bridged(stamp)
                start = timeline.place(stamp, seconds, bridged=bridged, exact=resuming)
                if unread:
                    timeline.lose(before, max(start, before + unread))
                    shortfall += 0 if timed else unread
                elif start > before + SLACK_SECONDS and read_seconds and self._has_passed_over_audio():
                    timeline.lose(before, start)
                unread, resuming, self._failed = 0.0, False, False
                read_bytes, read_seconds = read_bytes + size, read_seconds + seconds
                yield start, frame
        for frame in self._decoded(None) or ():
            yield timeline.place(None, frame.samples / frame.sample_rate), frame
        # Padding after all that the header promised is no loss.
        if not closed and (self._is_cut_short(shortfall) or (unread > 1 and (timed or not self._states_its_length))):
            timeline.lose(timeline.position, math.inf)

    def _from(self, time: float) -> Iterator["av.Packet[Any]"]:
        packets, header = self.packets(), None
        for packet in packets:
            # FFmpeg times a bare AAC stream by its first header, so after a change of rate only decoding can.
            changed = self.format == "aac" and (header := header or bytes(packet)[:3]) != bytes(packet)[:3]
            if (start := self.pass_over(packet)) >= time or changed:
                self._timeline.position, self._failed = start, False
                return chain([packet], packets)
        return packets

    def _decoded(self, packet: "av.Packet[Any] | None") -> list[av.AudioFrame] | None:
        try:
            return self.stream.codec_context.decode(packet)
        except av.FFmpegError:
            self._failed = True
            return None

    def _bridged(self, stamp: float | None) -> float:
        """The longest jump to `stamp` that must be a gap."""
        first, last = self._picture
        running = stamp is not None and stamp < last + _LONGEST_STILL_SECONDS < math.inf
        return math.inf if self._is_indexed else (stamp or 0) - first + _LONGEST_STILL_SECONDS if running else 0

    def _has_passed_over_audio(self) -> bool:
        stray = self._stray_bytes > _MOST_OVERHEAD_BYTES and self.format not in _PADDED and self.format != "mov"
        return self._failed or self.format in _GAPLESS or stray

    @property
    def _states_its_length(self) -> bool:
        # An MP3's length is a guess, unless it has an encoder's header, which also sets its start.
        return self.format in _STATING_THEIR_LENGTH or (self.format == "mp3" and bool(self.start_stamp))

    def _is_cut_short(self, shortfall: float) -> bool:
        """By more than the `shortfall` that is known of."""
        ends = [
            float(((last.pts or 0) + (last.duration or 0)) * (last.time_base or 0))
            for last in self._last_packets.values()
        ]
        reached = max(self._timeline.position, *ends, 0) + shortfall
        return self._states_its_length and reached < (self.container.duration or 0) / av.time_base - 1
