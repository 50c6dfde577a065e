// A player of live radio, without the sound, that the desktop's media controls can work:
//   npx tsx examples/mpris-player.mts
// In another terminal, try `playerctl play`, `next`, `metadata` and `volume 0.3`.
import { connect, type Service } from 'libdbus';
import { MediaPlayer2, Metadata, PATH, Player } from 'libdbus/interfaces/mpris';

const stations = ['Jazz', 'News', 'Opera'];
let current = 0;
function metadata() {
  const id = `/com/example/station/${current}`;
  return Metadata.pack({ 'mpris:trackid': id, 'xesam:title': stations[current] });
}
function skip(step: number) {
  current = (current + step + stations.length) % stations.length;
  player.set('Metadata', metadata());
}
const become = (status: string) => player.set('PlaybackStatus', status);
const ignore = () => {};

const bus = await connect('session');
const player: Service<typeof Player> = bus.export(PATH, Player, {
  methods: {
    Play: () => become('Playing'),
    Pause: () => become('Paused'),
    Stop: () => become('Stopped'),
    PlayPause: () => become(player.get('PlaybackStatus') === 'Playing' ? 'Paused' : 'Playing'),
    Next: () => skip(1),
    Previous: () => skip(-1),
    Seek: ignore,
    SetPosition: ignore,
    OpenUri: ignore,
  },
  // prettier-ignore
  properties: {
    PlaybackStatus: 'Stopped', Metadata: metadata(), Position: 0, Volume: 1,
    LoopStatus: 'Playlist', Shuffle: false, Rate: 1, MinimumRate: 1, MaximumRate: 1,
    CanControl: true, CanPlay: true, CanPause: true, CanGoNext: true, CanGoPrevious: true,
    CanSeek: false,
  },
  setters: { Volume: (volume) => console.log(`Volume ${Math.round(volume * 100)}%`) },
});
bus.export(PATH, MediaPlayer2, {
  methods: {
    Raise: ignore,
    Quit() {
      // Not awaited, since a drain waits for this call to end.
      void bus.close({ drain: true });
    },
  },
  // prettier-ignore
  properties: {
    Identity: 'Radio', DesktopEntry: 'radio', SupportedUriSchemes: [], SupportedMimeTypes: [],
    CanQuit: true, CanRaise: false, CanSetFullscreen: false, Fullscreen: false, HasTrackList: false,
  },
});
await bus.requestName(`${MediaPlayer2.name}.radio`);
