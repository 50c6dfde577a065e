// MPRIS 2.2, on the session bus. Each player has a name of its own: `org.mpris.MediaPlayer2.NAME`.
import { defineDict } from '../index.js';
import { describe } from './notation/describe.js';

/** The path at which every player has these interfaces. */
export const PATH = '/org/mpris/MediaPlayer2';

/** `org.mpris.MediaPlayer2`: every player has it. */
export const MediaPlayer2 = describe('org.mpris.MediaPlayer2', {
  methods: { Raise: '', Quit: '' },
  properties: {
    CanQuit: 'b',
    Fullscreen: 'b [readwrite]',
    CanSetFullscreen: 'b',
    CanRaise: 'b',
    HasTrackList: 'b',
    Identity: 's',
    DesktopEntry: 's',
    SupportedUriSchemes: 'as',
    SupportedMimeTypes: 'as',
  },
});

/** `org.mpris.MediaPlayer2.Player`: every player has it. */
export const Player = describe('org.mpris.MediaPlayer2.Player', {
  methods: {
    Next: '',
    Previous: '',
    Pause: '',
    PlayPause: '',
    Stop: '',
    Play: '',
    Seek: 'Offset: x',
    SetPosition: 'TrackId: o, Position: x',
    OpenUri: 'Uri: s',
  },
  signals: { Seeked: 'Position: x' },
  properties: {
    PlaybackStatus: 's',
    LoopStatus: 's [readwrite]',
    Rate: 'd [readwrite]',
    Shuffle: 'b [readwrite]',
    Metadata: 'a{sv}',
    Volume: 'd [readwrite]',
    Position: 'x [silent]',
    MinimumRate: 'd',
    MaximumRate: 'd',
    CanGoNext: 'b',
    CanGoPrevious: 'b',
    CanPlay: 'b',
    CanPause: 'b',
    CanSeek: 'b',
    CanControl: 'b [silent]',
  },
});

/** `org.mpris.MediaPlayer2.TrackList`: a player has it if `HasTrackList` is true. */
export const TrackList = describe('org.mpris.MediaPlayer2.TrackList', {
  methods: {
    GetTracksMetadata: 'TrackIds: ao -> Metadata: aa{sv}',
    AddTrack: 'Uri: s, AfterTrack: o, SetAsCurrent: b',
    RemoveTrack: 'TrackId: o',
    GoTo: 'TrackId: o',
  },
  signals: {
    TrackListReplaced: 'Tracks: ao, CurrentTrack: o',
    TrackAdded: 'Metadata: a{sv}, AfterTrack: o',
    TrackRemoved: 'TrackId: o',
    TrackMetadataChanged: 'TrackId: o, Metadata: a{sv}',
  },
  properties: { Tracks: 'ao [invalidates]', CanEditTracks: 'b' },
});

/** `org.mpris.MediaPlayer2.Playlists`: some players have it. */
export const Playlists = describe('org.mpris.MediaPlayer2.Playlists', {
  methods: {
    ActivatePlaylist: 'PlaylistId: o',
    GetPlaylists:
      'Index: u, MaxCount: u, Order: s, ReverseOrder: b -> Playlists: a(oss) {Id Name Icon}',
  },
  signals: { PlaylistChanged: 'Playlist: (oss) {Id Name Icon}' },
  properties: {
    PlaylistCount: 'u',
    Orderings: 'as',
    ActivePlaylist: '(b(oss)) {Valid Playlist{Id Name Icon}}',
  },
});

/**
 * A track, as in the player's `Metadata` and in `TrackList`. `mpris:length` is in microseconds.
 * The specification calls the `xesam:` counts just integers, and `i` is the usual choice. `unpack`
 * throws for a player that sends another type than the listed one.
 */
export const Metadata = defineDict({
  'mpris:trackid': 'o',
  'mpris:length': 'x',
  'mpris:artUrl': 's',
  'xesam:album': 's',
  'xesam:albumArtist': 'as',
  'xesam:artist': 'as',
  'xesam:asText': 's',
  'xesam:audioBPM': 'i',
  'xesam:autoRating': 'd',
  'xesam:comment': 'as',
  'xesam:composer': 'as',
  'xesam:contentCreated': 's',
  'xesam:discNumber': 'i',
  'xesam:firstUsed': 's',
  'xesam:genre': 'as',
  'xesam:lastUsed': 's',
  'xesam:lyricist': 'as',
  'xesam:title': 's',
  'xesam:trackNumber': 'i',
  'xesam:url': 's',
  'xesam:useCount': 'i',
  'xesam:userRating': 'd',
});
