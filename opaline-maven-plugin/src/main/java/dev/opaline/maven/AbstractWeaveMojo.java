package dev.opaline.maven;

import dev.opaline.stm.weaver.ClassFolder;
import dev.opaline.stm.weaver.WeavingException;
import java.io.File;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.apache.maven.plugin.AbstractMojo;
import org.apache.maven.plugin.MojoExecutionException;
import org.apache.maven.plugin.MojoFailureException;
import org.apache.maven.plugins.annotations.Parameter;

/** What the two goals share. */
abstract class AbstractWeaveMojo extends AbstractMojo {
  /** Patterns of the project's classes that count as {@code @Transactional}, such as com.acme.*. */
  @Parameter private List<String> includes = new ArrayList<>();

  final void weave(File folder, List<String> classPath)
      throws MojoExecutionException, MojoFailureException {
    if (!folder.isDirectory()) {
      getLog().info("No classes to weave");
      return;
    }
    try {
      List<Path> entries = classPath.stream().map(Path::of).toList();
      getLog()
          .info(
              "Classes woven: "
                  + ClassFolder.weave(folder.toPath(), entries, includes, getLog()::warn));
    } catch (WeavingException | IllegalArgumentException e) {
      throw new MojoFailureException(e.getMessage(), e);
    } catch (IOException e) {
      throw new MojoExecutionException("Cannot weave " + folder + ": " + e, e);
    }
  }
}
