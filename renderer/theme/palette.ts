import { colorsTuple, type MantineThemeOverride } from '@mantine/core'

const shades = (hexes: string) => colorsTuple(hexes.split(' ').map((hex) => `#${hex}`))

/** Shade 7 carries white text, and is itself text on white, at WCAG AA. Mantine's own greens and yellows are not. */
export const palette: MantineThemeOverride['colors'] = {
  indigo: shades('f1f3ff e4e8fe c9d0fb b1bbf9 9aa7f7 7886ee 5d6be2 4a56d2 3c46b2 30388c'),
  red: shades('fef3f2 fde5e3 fbc8c4 f9aaa4 f78e87 ea645c d9453d bf2f2a a22521 821e1b'),
  green: shades('eefaf3 daf3e4 b2e6c8 86d7ab 5ec994 34ad74 1e915c 12754a 0e613d 0b4d31'),
  yellow: shades('fff9e9 fdf0cb fae09b f5cf6c efbd48 d99c1c b57a08 8a5a00 734a00 5c3b00'),
  orange: shades('fff5ed fee8d6 fccfaa f9b47e f69d58 e67d2b c9610f a54a07 883c06 6c3005'),
  blue: shades('eff7ff dcecfd b9d9fa 94c5f7 73b3f4 4696e6 257ad0 1763b3 125295 0e4176'),
  gray: shades('f7f8fa f0f1f4 e5e7ec d9dce3 c5c9d3 a3a9b7 5f6677 4c5262 343946 1e212a'),
  dark: shades('e2e4ea bfc3ce 9ca2b1 737a8b 3a3f4c 2e323d 242730 1b1d24 15171c 0f1014'),
}
