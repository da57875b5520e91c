package dev.opaline.benchmarks.files;

import static dev.opaline.benchmarks.report.Contender.OPALINE;
import static dev.opaline.stm.Stm.atomic;
import static java.nio.file.StandardCopyOption.ATOMIC_MOVE;
import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;

import dev.opaline.benchmarks.report.Contender;
import dev.opaline.stm.io.TFileSystem;
import java.io.Closeable;
import java.io.File;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.FileSystem;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.xadisk.bridge.proxies.interfaces.Session;
import org.xadisk.bridge.proxies.interfaces.XAFileOutputStream;
import org.xadisk.bridge.proxies.interfaces.XAFileSystem;
import org.xadisk.bridge.proxies.interfaces.XAFileSystemProxy;
import org.xadisk.filesystem.standalone.StandaloneFileSystemConfiguration;

/** A contender's way to replace the content of existing files durably. */
interface Saver extends Closeable {
  void save(List<String> names, byte[] content) throws Exception;

  static Saver of(Contender contender, Path folder) throws IOException, InterruptedException {
    return switch (contender) {
      case OPALINE -> new Opaline(TFileSystem.open(folder));
      case RENAME -> new Renaming(folder);
      case XADISK -> XaDisk.boot(folder);
      default -> throw new IllegalArgumentException(contender + " has no files");
    };
  }

  /** One transaction. */
  record Opaline(FileSystem fs) implements Saver {
    @Override
    public void save(List<String> names, byte[] content) throws IOException {
      atomic(
          () -> {
            for (String name : names) {
              Files.write(fs.getPath(name), content);
            }
          });
    }

    @Override
    public void close() throws IOException {
      fs.close();
    }
  }

  /** The usual code, for each file alone: write a temporary one, sync, rename, sync the folder. */
  record Renaming(Path folder) implements Saver {
    @Override
    public void save(List<String> names, byte[] content) throws IOException {
      for (String name : names) {
        Path draft = folder.resolve(name + ".tmp");
        try (FileChannel file = FileChannel.open(draft, CREATE, WRITE)) {
          file.write(ByteBuffer.wrap(content));
          file.force(false);
        }
        Files.move(draft, folder.resolve(name), ATOMIC_MOVE);
        try (FileChannel entries = FileChannel.open(folder, READ)) {
          entries.force(true);
        }
      }
    }

    @Override
    public void close() {}
  }

  /** One transaction. It does not sync folders, which rewriting a file in place does not need. */
  record XaDisk(XAFileSystem system, Path folder) implements Saver {
    static XaDisk boot(Path folder) throws InterruptedException {
      var settings =
          new StandaloneFileSystemConfiguration(folder.resolve("xadisk").toString(), "benchmark");
      settings.setSynchronizeDirectoryChanges(false);
      XAFileSystem system = XAFileSystemProxy.bootNativeXAFileSystem(settings);
      system.waitForBootup(30_000);
      return new XaDisk(system, folder);
    }

    @Override
    public void save(List<String> names, byte[] content) throws Exception {
      Session session = system.createSessionForLocalTransaction();
      for (String name : names) {
        File file = folder.resolve(name).toFile();
        session.truncateFile(file, 0);
        XAFileOutputStream out = session.createXAFileOutputStream(file, false);
        out.write(content);
        out.close();
      }
      session.commit();
    }

    @Override
    public void close() throws IOException {
      system.shutdown();
    }
  }
}
