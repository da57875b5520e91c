package dev.opaline.stm.engine;

import java.io.IOException;
import java.io.ObjectInputStream;
import org.jspecify.annotations.Nullable;

/**
 * What is serialized in place of an object. While it is being read, a reference back to that object
 * gives the stand-in.
 */
public interface StandIn {
  /** The object, once the stand-in has been read to its end. */
  @Nullable Object resolved();

  /** Gives a new cell the next object of the stream, and never leaves it a stand-in. */
  @SuppressWarnings("BanSerializableRead") // the caller has chosen to read the stream
  static void readInto(RefCell cell, ObjectInputStream in)
      throws IOException, ClassNotFoundException {
    Object value = in.readObject();
    if (value instanceof StandIn standIn) {
      in.registerValidation(() -> LoneWrite.initialize(cell, standIn.resolved()), 0);
    } else {
      LoneWrite.initialize(cell, value);
    }
  }
}
