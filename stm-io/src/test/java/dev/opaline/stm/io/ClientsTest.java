package dev.opaline.stm.io;

import static dev.opaline.stm.Stm.abort;
import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.tryAtomic;
import static java.nio.file.StandardCopyOption.REPLACE_EXISTING;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.google.common.io.MoreFiles;
import java.io.IOException;
import java.nio.file.AtomicMoveNotSupportedException;
import java.nio.file.CopyOption;
import java.nio.file.FileStore;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.SecureDirectoryStream;
import java.nio.file.attribute.DosFileAttributeView;
import java.nio.file.attribute.PosixFileAttributeView;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.apache.lucene.document.Document;
import org.apache.lucene.document.Field;
import org.apache.lucene.document.StringField;
import org.apache.lucene.index.DirectoryReader;
import org.apache.lucene.index.IndexWriter;
import org.apache.lucene.index.IndexWriterConfig;
import org.apache.lucene.index.Term;
import org.apache.lucene.store.Directory;
import org.apache.lucene.store.LockObtainFailedException;
import org.apache.lucene.store.NIOFSDirectory;
import org.junit.jupiter.api.Test;

/** The JDK's own helpers and other libraries, as they use a {@code Path}. */
class ClientsTest extends OpenFolder {
  @Test
  void guavaDeletesATreeWithoutFollowingLinksAloneAndInABlock() throws IOException {
    Files.createSymbolicLink(folder.resolve("a/deep/link"), Path.of("../../b"));
    Map<String, String> before = Trees.of(folder);

    tryAtomic(
        () -> {
          MoreFiles.deleteRecursively(fs.getPath("a"));
          assertThat(Files.exists(fs.getPath("a"))).isFalse();
          abort(1);
        });
    assertThat(Trees.of(folder)).isEqualTo(before);
    MoreFiles.deleteRecursively(fs.getPath("a"));

    assertThat(Trees.of(folder)).containsOnlyKeys("x", "y", "b", "b/file");
  }

  @Test
  void secureListingDoesNotReachThroughALinkThatHasTakenItsPlace() throws IOException {
    Files.createSymbolicLink(folder.resolve("link"), Path.of("b"));
    try (var stream = Files.newDirectoryStream(fs.getPath("a/deep"))) {
      var listing = (SecureDirectoryStream<Path>) stream;
      Files.move(fs.getPath("a/deep"), fs.getPath("away"));
      Files.createSymbolicLink(folder.resolve("a/deep"), Path.of("../b"));

      assertThatThrownBy(() -> listing.deleteFile(fs.getPath("file")))
          .isInstanceOf(NoSuchFileException.class);
    }
    assertThat(folder.resolve("b/file")).exists();
  }

  @Test
  void luceneIndexesMergesAndSearchesUnderItsDefaultLock() throws IOException {
    try (Directory directory = new NIOFSDirectory(fs.getPath("index"));
        IndexWriter writer = new IndexWriter(directory, new IndexWriterConfig())) {
      assertThatThrownBy(() -> new IndexWriter(directory, new IndexWriterConfig()))
          .isInstanceOf(LockObtainFailedException.class);
      for (int i = 0; i < 60; i++) {
        Document document = new Document();
        document.add(new StringField("kind", i % 3 == 0 ? "pear" : "apple", Field.Store.YES));
        writer.addDocument(document);
        if (i % 20 == 0) {
          writer.commit();
        }
      }
      writer.forceMerge(1);
    }

    try (Directory plain = new NIOFSDirectory(folder.resolve("index"));
        DirectoryReader reader = DirectoryReader.open(plain)) {
      assertThat(reader.docFreq(new Term("kind", "pear"))).isEqualTo(20);
    }
  }

  @Test
  void moveFromAnotherFileSystemIsRefusedInABlockAndWorksOutside() throws IOException {
    Path file = Files.writeString(temp.resolve("only copy"), "text");
    Path empty = Files.createDirectory(temp.resolve("empty"));

    atomic(
        () -> {
          for (Path source : List.of(file, empty)) {
            for (String target : List.of("new", "x")) {
              CopyOption[] options =
                  target.equals("x") ? new CopyOption[] {REPLACE_EXISTING} : new CopyOption[0];
              assertThatThrownBy(() -> Files.move(source, fs.getPath(target), options))
                  .isInstanceOf(AtomicMoveNotSupportedException.class)
                  .hasMessageContaining("afterCommit");
            }
          }
          Files.copy(file, fs.getPath("copy"));
        });
    assertThat(empty).exists();
    assertThat(read("x") + read("copy")).isEqualTo("xtext");
    Files.move(file, fs.getPath("x"), REPLACE_EXISTING);

    assertThat(file).doesNotExist();
    assertThat(read("x")).isEqualTo("text");
  }

  @Test
  void fileStoreReportsTheViewsThatPathsHave() throws IOException {
    FileStore store = Files.getFileStore(fs.getPath("x"));

    assertThat(
            Stream.of("basic", "posix", "owner", "unix", "dos", "user")
                .filter(store::supportsFileAttributeView))
        .containsExactlyInAnyOrderElementsOf(fs.supportedFileAttributeViews());
    assertThat(store.supportsFileAttributeView(PosixFileAttributeView.class)).isTrue();
    assertThat(store.supportsFileAttributeView(DosFileAttributeView.class)).isFalse();
    assertThat(fs.getFileStores()).containsExactly(store);
  }
}
