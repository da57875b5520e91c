package dev.opaline.stm.io;

import static java.util.Objects.requireNonNull;

import dev.opaline.stm.Stm;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.io.PrintStream;
import java.io.Writer;
import java.nio.charset.Charset;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * Output that appears once, when the block that wrote it commits. All that one transaction wrote to
 * a stream appears in one piece, and transactions that conflict appear in their serial order.
 *
 * <p>Until then it waits in memory. Outside a block, and in hooks and changes, output goes straight
 * through. Inside one, {@code flush} does nothing and {@code close} takes effect after the commit.
 * If the target fails at commit, the caller gets a {@link dev.opaline.stm.PostCommitException}.
 */
public final class TOutput {
  private TOutput() {}

  /** A transactional stream in front of {@code target}. */
  public static OutputStream outputStream(OutputStream target) {
    requireNonNull(target);
    var output =
        new Deferred<byte[]>(target) {
          @Override
          void emit(List<byte[]> pieces) throws IOException {
            var whole = new ByteArrayOutputStream();
            pieces.forEach(whole::writeBytes);
            whole.writeTo(target);
          }
        };
    return new OutputStream() {
      @Override
      public void write(int value) throws IOException {
        output.write(new byte[] {(byte) value});
      }

      @Override
      public void write(byte[] bytes, int offset, int length) throws IOException {
        Objects.checkFromIndexSize(offset, length, bytes.length);
        output.write(Arrays.copyOfRange(bytes, offset, offset + length));
      }

      @Override
      public void flush() throws IOException {
        output.flush();
      }

      @Override
      public void close() throws IOException {
        output.close();
      }
    };
  }

  /** A transactional print stream in front of {@code target}, in the default charset. */
  public static PrintStream printStream(OutputStream target) {
    return printStream(target, Charset.defaultCharset());
  }

  /** A transactional print stream in front of {@code target}. */
  public static PrintStream printStream(OutputStream target, Charset charset) {
    return new PrintStream(outputStream(target), false, charset) {
      // The inherited ones would read refs, and so might wait, while they hold the stream's lock.
      @Override
      @SuppressWarnings("AnnotateFormatMethod") // it is the JDK's method
      public PrintStream format(@Nullable Locale locale, String format, @Nullable Object... args) {
        print(String.format(locale, format, args));
        return this;
      }

      @Override
      public PrintStream format(String format, @Nullable Object... args) {
        return format(Locale.getDefault(Locale.Category.FORMAT), format, args);
      }

      @Override
      public void close() {
        if (Stm.inTransaction()) {
          Stm.afterCommit(super::close);
        } else {
          super.close();
        }
      }
    };
  }

  /** A transactional writer in front of {@code target}. */
  public static Writer writer(Writer target) {
    requireNonNull(target);
    var output =
        new Deferred<String>(target) {
          @Override
          void emit(List<String> pieces) throws IOException {
            target.write(String.join("", pieces));
          }
        };
    return new Writer() {
      @Override
      public void write(char[] text, int offset, int length) throws IOException {
        output.write(new String(text, offset, length));
      }

      @Override
      public void flush() throws IOException {
        output.flush();
      }

      @Override
      public void close() throws IOException {
        output.close();
      }
    };
  }
}
