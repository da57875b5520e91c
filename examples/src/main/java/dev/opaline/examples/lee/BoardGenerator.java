package dev.opaline.examples.lee;

import dev.opaline.examples.lee.Board.Route;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.Collections;
import java.util.List;
import java.util.Random;

/** Makes a board of chips in rows, with each chip wired to the next one across and down. */
final class BoardGenerator {
  private static final int COLUMNS = 6;
  private static final int ROWS = 4;
  private static final int CHIP_PITCH = 40;
  private static final int WIDTH = COLUMNS * CHIP_PITCH;
  private static final int PINS_A_SIDE = 8;

  /** No two pins touch, so every route is possible. */
  private static final int PIN_PITCH = 3;

  private static final int CHIP_WIDTH = 9;
  private static final int WIRES_A_PAIR = 4;

  private BoardGenerator() {}

  static Board generate(long seed) {
    Random random = new Random(seed);
    BitSet pads = new BitSet();
    List<List<Integer>> freePins = new ArrayList<>();
    for (int chip = 0; chip < COLUMNS * ROWS; chip++) {
      List<Integer> pins = placeChip(chip, random);
      pins.forEach(pads::set);
      Collections.shuffle(pins, random);
      freePins.add(pins);
    }
    List<Route> routes = new ArrayList<>();
    for (int chip = 0; chip < freePins.size(); chip++) {
      if (chip % COLUMNS < COLUMNS - 1) {
        wire(freePins.get(chip), freePins.get(chip + 1), routes);
      }
      if (chip / COLUMNS < ROWS - 1) {
        wire(freePins.get(chip), freePins.get(chip + COLUMNS), routes);
      }
    }
    return new Board(WIDTH, ROWS * CHIP_PITCH, pads, routes);
  }

  private static List<Integer> placeChip(int chip, Random random) {
    int left = chip % COLUMNS * CHIP_PITCH + random.nextInt(10, 20);
    int top = chip / COLUMNS * CHIP_PITCH + random.nextInt(5, 13);
    List<Integer> pins = new ArrayList<>();
    for (int pin = 0; pin < PINS_A_SIDE; pin++) {
      int cell = (top + pin * PIN_PITCH) * WIDTH + left;
      pins.add(cell);
      pins.add(cell + CHIP_WIDTH);
    }
    return pins;
  }

  private static void wire(List<Integer> from, List<Integer> to, List<Route> routes) {
    for (int i = 0; i < WIRES_A_PAIR; i++) {
      routes.add(new Route(from.remove(0), to.remove(0), routes.size() + 1));
    }
  }
}
