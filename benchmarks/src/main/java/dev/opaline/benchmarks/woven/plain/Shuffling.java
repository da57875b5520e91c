package dev.opaline.benchmarks.woven.plain;

import dev.opaline.benchmarks.woven.Machine;
import dev.opaline.benchmarks.woven.Program;
import java.util.Arrays;

/** Writes of elements outside any block. Each thread shuffles its own decks. */
public final class Shuffling implements Program {
  private static final int DECKS = 256;
  private static final int CARDS = 512;

  private final int[][] decks = new int[DECKS][CARDS];
  private long shuffles;

  public Shuffling() {
    for (int[] deck : decks) {
      Arrays.setAll(deck, card -> card);
    }
  }

  @Override
  public void run(Machine machine) {
    long first = shuffles;
    machine.inParallel(
        DECKS,
        (from, to) -> {
          for (int i = from; i < to; i++) {
            shuffle(decks[i], first + i);
          }
        });
    shuffles += DECKS;
  }

  private static void shuffle(int[] deck, long seed) {
    for (int i = CARDS - 1; i > 0; i--) {
      int other = Dice.roll(seed * CARDS + i, 0, i + 1);
      int card = deck[other];
      deck[other] = deck[i];
      deck[i] = card;
    }
  }

  @Override
  public long check() {
    for (int[] deck : decks) {
      if (Arrays.stream(deck).distinct().count() != CARDS) {
        throw new IllegalStateException("A card is in a deck twice");
      }
    }
    return Arrays.deepHashCode(decks);
  }
}
