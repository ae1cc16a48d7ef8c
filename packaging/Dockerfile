# packaging/build assembles this file's context.
FROM scratch
COPY programs/ /
# A new volume takes the owner of the folder that it covers, so every mount
# point is here: /data for a member, and /cluster for what init writes.
COPY --chown=65532:65532 folders/ /
USER 65532:65532
ENTRYPOINT ["holdfast"]
ARG VERSION
LABEL org.opencontainers.image.title=holdfast org.opencontainers.image.version=$VERSION
